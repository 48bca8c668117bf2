import { randomUUID } from "node:crypto";
import { chmodSync, mkdtempSync, readdirSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { vi } from "vitest";
import { FarmClient } from "../../../cli/farm/farm-client.ts";
import { AdminServiceService } from "../../../proto/generated/bakehouse/v1/admin.ts";
import { BuildServiceService } from "../../../proto/generated/bakehouse/v1/builds.ts";
import { dockerEngine } from "../../support/services/docker.ts";
import { startNats } from "../../support/services/nats.ts";
import { NatsCluster } from "../../support/services/nats-cluster.ts";
import { startS3 } from "../../support/services/s3.ts";
import { Gate } from "./gate.ts";
import { Program } from "./program.ts";
import { type Access, Project } from "./project.ts";
import { Relay } from "./relay.ts";

export const eventually = <T>(check: () => T | Promise<T>) => vi.waitFor(check, { timeout: 250_000, interval: 100 });

interface Replica {
  readonly program: Program;
  readonly address: string;
  readonly httpUrl: string;
}

export interface RealFarmOptions {
  readonly agents: number;
  readonly replicas?: number;
  /** Three NATS servers in place of one. */
  readonly natsCluster?: boolean;
  /** More flags for the coordinators. */
  readonly flags?: readonly string[];
  readonly agentFlags?: readonly string[];
}

/** Coordinators behind one address and agents, each a process, on real NATS, S3 and Docker. */
export class RealFarm {
  readonly folder = mkdtempSync(join(tmpdir(), "bakehouse-farm-"));
  readonly agents = new Map<string, Program>();
  readonly secrets = { admin: `admin-${randomUUID()}`, agent: `agent-${randomUUID()}` };
  replicas: Replica[] = [];
  nats;
  s3;
  engine;
  gate: Gate;
  relay: Relay;
  api: FarmClient;
  /** As an administrator of the team `default`. */
  access: Access;

  private constructor(private readonly options: RealFarmOptions) {}

  static async start(options: RealFarmOptions): Promise<RealFarm> {
    const farm = new RealFarm(options);
    chmodSync(farm.folder, 0o755);
    [farm.nats, farm.s3, farm.engine, farm.gate, farm.relay] = await Promise.all([
      options.natsCluster ? NatsCluster.start() : startNats(),
      startS3(),
      dockerEngine(),
      Gate.start(),
      Relay.start(() => farm.replicas.map(({ address }) => address)),
    ]);
    farm.access = { BAKEHOUSE_FARM: farm.relay.address, BAKEHOUSE_TOKEN: farm.secrets.admin };
    farm.api = new FarmClient({ farm: farm.relay.address, token: farm.secrets.admin });
    for (let count = 0; count < (options.replicas ?? 1); count++) await farm.startReplica();
    await Promise.all(Array.from({ length: options.agents }, (_, index) => farm.startAgent(`agent-${index + 1}`)));
    return farm;
  }

  project(salt?: string): Project {
    return new Project(this.folder, this.gate, salt);
  }

  async startReplica(): Promise<Replica> {
    const listeners = ["--listen", "127.0.0.1:0", "--http-listen", "127.0.0.1:0"];
    const program = new Program(
      ["coordinator", ...listeners, "--nats", this.nats.url, "--s3", this.s3.url, ...(this.options.flags ?? [])],
      { env: { BAKEHOUSE_ADMIN_TOKEN: this.secrets.admin, BAKEHOUSE_AGENT_TOKEN: this.secrets.agent } },
    );
    const [, address, httpUrl] = await program.says(/"address":"([^"]+)","http":"([^"]+)"/);
    const replica = { program, address, httpUrl };
    this.replicas.push(replica);
    void program.exited.then(() => {
      this.replicas = this.replicas.filter((other) => other !== replica);
    });
    return replica;
  }

  /** Also in the place of one that has ended. */
  async startAgent(name: string, flags: readonly string[] = []): Promise<Program> {
    const where = ["--farm", this.relay.address, "--name", name, "--dir", join(this.folder, name), "--slots", "2"];
    const sandbox = ["--sandbox", "docker", "--docker-network", "host", ...(this.options.agentFlags ?? [])];
    const env = { BAKEHOUSE_TOKEN: this.secrets.agent, DOCKER_HOST: this.engine.host };
    const agent = new Program(["agent", ...where, ...sandbox, ...flags], { env });
    this.agents.set(name, agent);
    await agent.says(/Attached to the farm/);
    return agent;
  }

  async leader(): Promise<Replica> {
    const { leader } = await this.api.call(BuildServiceService.getFarm, {});
    return this.replicas.find(({ program }) => program.output.includes(`"leader":"${leader}","self":true`));
  }

  /** Makes the team if it is new. */
  async accessOf(team: string, role = "build"): Promise<Access> {
    const { secret } = await this.api.call(AdminServiceService.createToken, { team, roles: [role], description: "" });
    return { ...this.access, BAKEHOUSE_TOKEN: secret };
  }

  /** Runs one of the client's commands to its end. */
  async command(access: Access, ...args: string[]): Promise<{ exitCode: number | null; output: string }> {
    const program = new Program(args, { env: access });
    return { exitCode: await program.exited, output: program.output };
  }

  /** The containers of this farm's agents, and the folders of their workspaces, but for those that are kept. */
  async sandboxes(): Promise<string[]> {
    const containers = await this.engine.docker.listContainers({ all: true });
    const ours = containers.filter(({ Mounts }) => Mounts.some(({ Source }) => Source?.startsWith(this.folder)));
    const isWorkspace = (name: string) => name.includes("-") && !name.startsWith("kept-");
    const folders = [...this.agents.keys()].flatMap((name) =>
      readdirSync(join(this.folder, name))
        .filter((entry) => entry.startsWith("run"))
        .flatMap((entry) => readdirSync(join(this.folder, name, entry)).filter(isWorkspace)),
    );
    return [...ours.map(({ Names }) => Names[0]), ...folders];
  }

  async close(): Promise<void> {
    this.api.close();
    await Promise.all([...this.agents.values()].map((agent) => agent.stop()));
    await Promise.all(this.replicas.map(({ program }) => program.stop()));
    this.gate.close();
    this.relay.close();
    await Promise.all([this.nats.close(), this.s3.close()]);
    rmSync(this.folder, { recursive: true, force: true });
  }
}
