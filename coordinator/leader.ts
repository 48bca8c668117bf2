import { HashService } from "../engine/equivalence/hash-service.ts";
import type { Agent } from "../proto/generated/bakehouse/v1/admin.ts";
import type { BlobUrl } from "../proto/generated/bakehouse/v1/blobs.ts";
import type { Blob } from "../store/blob.ts";
import type { FarmLoad } from "../telemetry/metrics.ts";
import { AgentPool } from "./agents/agent-pool.ts";
import type { AgentSession } from "./agents/agent-session.ts";
import type { Channel, Workspace } from "./agents/workspace.ts";
import type { Farm } from "./builds/build-context.ts";
import { BuildQueue } from "./builds/build-queue.ts";
import { SharedWork } from "./builds/shared-work.ts";
import { Slots } from "./builds/slots.ts";
import { Upkeep } from "./builds/upkeep.ts";
import { Cache } from "./cache/cache.ts";
import { TeamEquivalences } from "./equivalence/team-equivalences.ts";
import { PlannerPool } from "./planners/planner-pool.ts";
import type { Services } from "./services.ts";
import { Records } from "./state/records.ts";

const REVIEW_MILLISECONDS = 250;

export const NO_LOAD: FarmLoad = {
  leader: false,
  queuedBuilds: 0,
  runningBuilds: 0,
  queuedTasks: 0,
  agents: 0,
  agentsShortOfDisk: 0,
  slots: 0,
  busySlots: 0,
};

/** What one replica does while it leads. All that it holds can be made again from the state and the agents. */
export class Leader {
  readonly cache: Cache;
  readonly agents: AgentPool;
  readonly queue: BuildQueue;
  readonly upkeep: Upkeep;

  private readonly slots = new Slots();
  private readonly sharedWork = new SharedWork();
  private readonly cordoned = new Set<string>();
  private readonly cordons: Records<true>;
  private readonly timer = setInterval(() => this.review(), REVIEW_MILLISECONDS);
  private closed = false;

  constructor(
    private readonly services: Services,
    resign: (error: unknown) => void,
  ) {
    const { state, store, teams, policy, logger } = services;
    this.cordons = new Records(state.values, "drained", 1);
    this.cache = new Cache(state.values, store, teams);
    this.agents = new AgentPool({
      leaseMilliseconds: policy.leaseMilliseconds,
      logger,
      cordoned: this.cordoned,
      serveHashes: (workspace, channel) => this.serveHashes(workspace, channel),
    });
    const { cache, agents, slots, sharedWork } = this;
    const planners = new PlannerPool(agents, policy.plannerIdleSeconds * 1000);
    const farm: Farm = { ...services, cache, agents, planners, slots, sharedWork, resign };
    this.upkeep = new Upkeep(farm);
    this.queue = new BuildQueue(farm, (record) => this.upkeep.afterBuild(record));
    agents.on("changed", () => slots.offer());
  }

  async start(): Promise<void> {
    for (const { key } of await this.cordons.list()) this.cordoned.add(key);
    await this.queue.resume();
    if (!this.closed) this.agents.start();
  }

  /** Ends no job: the next leader takes them over. */
  close(): void {
    this.closed = true;
    clearInterval(this.timer);
    this.upkeep.close();
    this.agents.close();
    this.queue.close();
  }

  /** For a client. Agents count their own bytes. */
  async prepareUpload(team: string, blobs: readonly Blob[]): Promise<BlobUrl[]> {
    const missing = await this.cache.blobs.prepare(team, blobs);
    const digests = new Set(missing.map(({ digest }) => digest));
    for (const blob of blobs) if (digests.has(blob.digest)) this.services.metrics.countBytes("upload", blob.size);
    return missing;
  }

  async cordon(session: AgentSession, cordoned: boolean): Promise<void> {
    await (cordoned ? this.cordons.put(session.name, true) : this.cordons.delete(session.name));
    this.agents.cordon(session, cordoned);
  }

  listAgents(): Agent[] {
    const agents = this.agents.sessions.map((session) => this.describeAgent(session));
    return agents.sort((a, b) => a.name.localeCompare(b.name, "en", { numeric: true }));
  }

  describeAgent(session: AgentSession): Agent {
    const builds = new Set([...session.workspaces.values()].flatMap(({ tenant }) => tenant.build ?? []));
    return {
      ...session.hello,
      busySlots: this.slots.busy(session),
      connected: session.connected,
      draining: session.stopping || session.cordoned,
      diskFreeBytes: session.disk?.freeBytes,
      diskTotalBytes: session.disk?.totalBytes,
      shortOfDisk: session.shortOfDisk,
      lastHeardTime: new Date(session.lastHeard),
      builds: builds.size,
    };
  }

  load(): FarmLoad {
    const { builds } = this.queue;
    const connected = this.agents.sessions.filter((session) => session.connected);
    const sum = <T>(items: T[], count: (item: T) => number) => items.reduce((total, item) => total + count(item), 0);
    return {
      leader: true,
      queuedBuilds: builds.filter((build) => build.record.state === "queued").length,
      runningBuilds: builds.filter((build) => build.record.state === "running").length,
      queuedTasks: sum(builds, (build) => build.demand),
      agents: connected.length,
      agentsShortOfDisk: connected.filter((session) => session.disk?.low).length,
      slots: sum(connected, (session) => session.hello.slots),
      busySlots: sum(connected, (session) => this.slots.busy(session)),
    };
  }

  private review(): void {
    this.sharedWork.review();
    for (const session of this.agents.sessions.filter(({ stopping }) => stopping)) {
      const isNeeded = this.slots.busy(session) > 0 || this.queue.builds.some((build) => build.needs(session));
      if (!isNeeded) this.agents.dismiss(session);
    }
  }

  private serveHashes(workspace: Workspace, channel: number): Channel {
    const { state, logger } = this.services;
    const onError = (error: unknown) =>
      logger.warn({ err: error, ...workspace.tenant }, "a hash-server connection failed");
    return new HashService(new TeamEquivalences(state.values, workspace), { onError }).connect(
      (bytes) => workspace.write(channel, bytes),
      () => workspace.closeChannel(channel),
    );
  }
}
