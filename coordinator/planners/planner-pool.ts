import { createHash } from "node:crypto";
import { WorkspaceKind } from "../../proto/generated/bakehouse/v1/agents.ts";
import type { BuildFolders } from "../../proto/generated/bakehouse/v1/builds.ts";
import type { Blob } from "../../store/blob.ts";
import type { AgentPool } from "../agents/agent-pool.ts";
import type { AgentSession } from "../agents/agent-session.ts";
import type { Tenant } from "../agents/workspace.ts";
import { RemotePlanner } from "./remote-planner.ts";

/** An idle planner holds every parsed recipe in memory. */
const MOST_IDLE_ON_AN_AGENT = 2;

export interface PlannerOrder {
  readonly tenant: Tenant;
  readonly snapshot: Blob;
  readonly folders: BuildFolders;
  readonly image: string;
  readonly credentials: Record<string, string>;
  readonly traceparent: string;
}

interface PooledPlanner {
  readonly planner: RemotePlanner;
  /** Equal for one team's build directory, whatever its layers hold now. */
  readonly project: string;
  readonly cacheKey: string;
  /** Equal where the sandbox would be made the same. */
  readonly content: string;
  idleTimer?: NodeJS.Timeout;
}

function digestOf(...parts: unknown[]): string {
  return createHash("sha256").update(JSON.stringify(parts)).digest("hex").slice(0, 32);
}

/** Keeps a planner for a while after its build, and sends a changed project to the agent that has its parse cache. */
export class PlannerPool {
  /** The least recently used first. */
  private pooled: PooledPlanner[] = [];

  constructor(
    private readonly agents: AgentPool,
    private readonly idleMilliseconds: number,
  ) {}

  /** `candidates` is not empty. */
  acquire(order: PlannerOrder, candidates: readonly AgentSession[]): RemotePlanner {
    const { tenant, ...sandbox } = order;
    const project = digestOf(tenant.team, order.folders.topDir, order.image);
    const content = digestOf(order.snapshot.digest, order.folders, order.credentials);
    this.pooled = this.pooled.filter(({ planner }) => !planner.workspace.ended);

    const idle = this.pooled.filter((entry) => entry.project === project && entry.idleTimer);
    const warm = idle.find(
      (entry) => entry.content === content && candidates.includes(entry.planner.workspace.session),
    );
    if (warm) {
      clearTimeout(warm.idleTimer);
      warm.idleTimer = undefined;
      warm.planner.workspace.tenant = tenant;
      return warm.planner;
    }
    for (const entry of idle) this.retire(entry);

    const cacheKey = this.freeCacheKey(project);
    // Rendezvous hashing gives the same agent under any leader, and as others come and go.
    const rank = (session: AgentSession) => digestOf(cacheKey, session.name);
    const session = candidates.reduce((best, other) => (rank(other) > rank(best) ? other : best));
    const kind = WorkspaceKind.WORKSPACE_KIND_PLANNER;
    const workspace = this.agents.open(session, tenant, { ...sandbox, kind, cacheKey });
    const planner = new RemotePlanner(workspace);
    this.pooled.push({ planner, project, cacheKey, content });
    return planner;
  }

  /** `reusable`: its build has gone through all of the planner's steps. */
  release(planner: RemotePlanner, reusable: boolean): void {
    const { workspace } = planner;
    planner.forgetBuild();
    const entry = this.pooled.find((other) => other.planner === planner);
    if (!entry) return;
    if (!reusable || planner.busy || workspace.ended || this.idleMilliseconds === 0) {
      this.retire(entry);
      return;
    }

    workspace.tenant = { ...workspace.tenant, build: undefined };
    entry.idleTimer = setTimeout(() => this.retire(entry), this.idleMilliseconds).unref();
    this.pooled = [...this.pooled.filter((other) => other !== entry), entry];
    const neighbours = this.pooled.filter(
      (other) => other.idleTimer && other.planner.workspace.session === workspace.session,
    );
    for (const oldest of neighbours.slice(0, -MOST_IDLE_ON_AN_AGENT)) this.retire(oldest);
  }

  private freeCacheKey(project: string): string {
    for (let number = 0; ; number++) {
      const key = `${project}-${number}`;
      if (!this.pooled.some((entry) => entry.cacheKey === key)) return key;
    }
  }

  private retire(entry: PooledPlanner): void {
    clearTimeout(entry.idleTimer);
    entry.planner.workspace.close();
    this.pooled = this.pooled.filter((other) => other !== entry);
  }
}
