import { randomUUID } from "node:crypto";
import { EventEmitter, once } from "node:events";
import {
  type AttachRequest,
  type Hello,
  type KeptDirectory,
  OpenWorkspace,
} from "../../proto/generated/bakehouse/v1/agents.ts";
import type { ClientDirectory } from "../../proto/generated/bakehouse/v1/builds.ts";
import type { Logger } from "../../telemetry/logger.ts";
import { kindOf, suits } from "./agent-needs.ts";
import { AgentSession, type AgentStream, type AgentTraits, type Report } from "./agent-session.ts";
import { type Channel, type Tenant, Workspace } from "./workspace.ts";

const BEATS_IN_A_LEASE = 6;

export interface AgentPoolOptions {
  readonly leaseMilliseconds: number;
  readonly logger: Logger;
  /** The names of the agents that an administrator has drained. */
  readonly cordoned: Set<string>;
  /** Answers a sandbox's connection to its hash-server socket. */
  readonly serveHashes: (workspace: Workspace, channel: number) => Channel;
}

export class NameTakenError extends Error {}

/** The agents of one leader. `changed`: a session has connected, ended, or begun or ceased to drain. */
export class AgentPool extends EventEmitter<{ changed: [AgentSession] }> {
  private readonly byName = new Map<string, AgentSession>();
  private readonly answers = new EventEmitter().setMaxListeners(0);
  private readonly term = randomUUID();
  private readonly beatMilliseconds: number;
  private timer: NodeJS.Timeout | undefined;

  constructor(private readonly options: AgentPoolOptions) {
    super();
    this.setMaxListeners(0);
    this.beatMilliseconds = Math.ceil(options.leaseMilliseconds / BEATS_IN_A_LEASE);
  }

  /** Leases run from now, when agents can attach. */
  start(): void {
    this.timer = setInterval(() => this.beat(), this.beatMilliseconds);
  }

  get sessions(): AgentSession[] {
    return [...this.byName.values()];
  }

  named(name: string): AgentSession | undefined {
    return this.byName.get(name);
  }

  workspace(id: string): Workspace | undefined {
    for (const { workspaces } of this.byName.values()) if (workspaces.has(id)) return workspaces.get(id);
    return undefined;
  }

  open(
    session: AgentSession,
    tenant: Tenant,
    order: Partial<Omit<OpenWorkspace, "workspace" | "team">>,
    onLost?: (reason: string) => void,
  ): Workspace {
    const workspace = new Workspace(randomUUID(), session, tenant, onLost);
    const names = { workspace: workspace.id, team: tenant.team, buildId: order.buildId ?? tenant.build ?? "" };
    session.send({ $case: "openWorkspace", value: OpenWorkspace.create({ ...order, ...names }) });
    return workspace;
  }

  /** The directories in which this client's build could go on. None if the agent is slow to say. */
  async findKept(session: AgentSession, team: string, client: ClientDirectory): Promise<KeptDirectory[]> {
    const query = randomUUID();
    session.send({ $case: "findKept", value: { query, team, client } });
    const signal = AbortSignal.timeout(this.options.leaseMilliseconds);
    const [directories] = await once(this.answers, `${session.id} ${query}`, { signal }).catch(() => [[]]);
    return directories;
  }

  /** A session of an earlier leader's. Its agent has one lease to come back in. Undefined if it has been replaced. */
  inherit(id: string, traits: AgentTraits): AgentSession | undefined {
    const session = this.byName.get(traits.name) ?? this.add(id, traits);
    return session.id === id ? session : undefined;
  }

  attach(hello: Hello, stream: AgentStream): AgentSession {
    const { session: earlier, workspaces, leases, protocolVersion: _, disk, ...traits } = hello;
    let session = this.byName.get(hello.name);
    if (session?.id !== earlier) {
      if (session?.connected) throw new NameTakenError(`Another agent named ${hello.name} is connected`);
      if (session) this.end(session, "has started again");
      session = this.add(randomUUID(), traits);
    }
    const { leaseMilliseconds } = this.options;
    const { id, acknowledged } = session;
    const timing = { leaseMilliseconds, heartbeatMilliseconds: this.beatMilliseconds };
    stream.write({
      sequence: 0,
      message: { $case: "welcome", value: { session: id, term: this.term, acknowledged, ...timing } },
    });
    session.hear();
    session.connect(stream);
    if (id === earlier) this.reconcile(session, new Set(workspaces), new Set(leases));
    this.options.logger.info({ agent: hello.name, resumed: id === earlier }, "agent attached");
    session.disk = disk;
    this.reviewDisks();
    this.emit("changed", session);
    return session;
  }

  receive(session: AgentSession, { sequence, message }: AttachRequest): void {
    session.hear();
    if (message?.$case === "heartbeat") {
      session.acknowledge(message.value.acknowledged);
      session.disk = message.value.disk;
      this.reviewDisks();
    } else session.receive(sequence, () => message && this.route(session, message, sequence));
  }

  detach(session: AgentSession): void {
    session.disconnect();
    const idle = [...session.workspaces.values()].every((workspace) => !workspace.tenant.build);
    if (session.stopping && idle) this.end(session, "has stopped");
  }

  cordon(session: AgentSession, cordoned: boolean): void {
    this.options.cordoned[cordoned ? "add" : "delete"](session.name);
    session.cordoned = cordoned;
    this.emit("changed", session);
  }

  /** Lets a stopping agent go. */
  dismiss(session: AgentSession): void {
    if (session.dismissed) return;
    session.dismissed = true;
    for (const workspace of [...session.workspaces.values()]) workspace.lose(`Agent ${session.name} was drained`);
    session.send({ $case: "drained", value: {} });
    this.emit("changed", session);
  }

  /** Leaves the agents their work, for the next leader. */
  close(): void {
    clearInterval(this.timer);
    for (const session of this.sessions) {
      session.ended = true;
      session.disconnect();
    }
  }

  private add(id: string, traits: AgentTraits): AgentSession {
    const session = new AgentSession(id, traits);
    session.cordoned = this.options.cordoned.has(traits.name);
    this.byName.set(traits.name, session);
    return session;
  }

  /** The last leader may have died between recording an order and sending it. */
  private reconcile(session: AgentSession, workspaces: ReadonlySet<string>, leases: ReadonlySet<string>): void {
    for (const workspace of workspaces) {
      if (!session.workspaces.has(workspace))
        session.send({ $case: "closeWorkspace", value: { workspace, keep: false } });
    }
    for (const workspace of [...session.workspaces.values()].filter(({ inherited }) => inherited)) {
      workspace.inherited = false;
      if (!workspaces.has(workspace.id)) workspace.lose(`Agent ${session.name} no longer has the build's sandbox`);
      for (const [lease, job] of [...workspace.jobs]) {
        if (!leases.has(lease)) job.lost("The coordinator was replaced before it had sent the task");
      }
    }
  }

  private route(session: AgentSession, report: Report, sequence: number): Promise<void> | undefined {
    if (report.$case === "draining") {
      session.stopping = true;
      this.emit("changed", session);
    } else if (report.$case === "keptFound") {
      this.answers.emit(`${session.id} ${report.value.query}`, report.value.directories);
    } else if (report.$case === "jobEvents" || report.$case === "jobOutputs" || report.$case === "jobFinished") {
      for (const { jobs } of session.workspaces.values()) {
        if (jobs.has(report.value.lease)) return jobs.get(report.value.lease)?.report(report, sequence);
      }
    } else if ("workspace" in report.value) {
      const workspace = session.workspaces.get(report.value.workspace);
      if (workspace) this.routeToWorkspace(workspace, report);
    }
    return undefined;
  }

  private routeToWorkspace(workspace: Workspace, { $case, value }: Report): void {
    const { name, hello } = workspace.session;
    if ($case === "workspaceOpened") workspace.opened(`${hello.architecture}/${value.imageId}`);
    else if ($case === "workspaceLost") workspace.lose(`The sandbox on agent ${name} failed: ${value.reason}`);
    else if ($case === "channelClosed") {
      const channel = workspace.channels.get(value.channel);
      workspace.channels.delete(value.channel);
      channel?.close();
    } else if ($case === "channelData") {
      if (value.channel > 0 && !workspace.channels.has(value.channel)) {
        workspace.channels.set(value.channel, this.options.serveHashes(workspace, value.channel));
      }
      workspace.channels.get(value.channel)?.receive(value.data);
    }
  }

  /** A nearly full agent is still better than none. */
  private reviewDisks(): void {
    const { sessions } = this;
    const hasRoom = (other: AgentSession) => other.connected && !other.disk?.low && !other.stopping && !other.cordoned;
    for (const session of sessions.filter(({ disk, shortOfDisk }) => disk?.low || shortOfDisk)) {
      const needs = { image: "", architecture: "", labels: session.hello.labels, kind: kindOf(session.hello) };
      const isShort = Boolean(session.disk?.low) && sessions.some((other) => hasRoom(other) && suits(other, needs));
      if (isShort === session.shortOfDisk) continue;
      session.shortOfDisk = isShort;
      this.options.logger.warn(
        { agent: session.name, ...session.disk },
        `agent ${isShort ? "lacks disk" : "takes work again"}`,
      );
      this.emit("changed", session);
    }
  }

  private beat(): void {
    for (const session of this.sessions) {
      if (++session.silentBeats > BEATS_IN_A_LEASE) this.end(session, "was silent until its lease ended");
      else session.heartbeat();
    }
  }

  private end(session: AgentSession, how: string): void {
    if (session.ended) return;
    session.ended = true;
    this.byName.delete(session.name);
    session.disconnect();
    this.options.logger.info({ agent: session.name }, `agent ${how}`);
    for (const workspace of [...session.workspaces.values()]) workspace.lose(`Agent ${session.name} ${how}`);
    this.emit("changed", session);
  }
}
