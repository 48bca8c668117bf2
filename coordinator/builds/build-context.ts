import type { Logger } from "../../telemetry/logger.ts";
import type { Span } from "../../telemetry/tracing.ts";
import type { AgentPool } from "../agents/agent-pool.ts";
import type { Tenant } from "../agents/workspace.ts";
import type { Cache } from "../cache/cache.ts";
import type { PlannerPool } from "../planners/planner-pool.ts";
import type { Services } from "../services.ts";
import type { CheckedRequest } from "./check-request.ts";
import type { Ledger } from "./ledger.ts";
import type { RecipeHistory } from "./recipe-history.ts";
import type { SharedWork } from "./shared-work.ts";
import type { Slots, SlotUser } from "./slots.ts";

/** What the leader's builds share. */
export interface Farm extends Services {
  readonly cache: Cache;
  readonly agents: AgentPool;
  readonly planners: PlannerPool;
  readonly slots: Slots;
  readonly sharedWork: SharedWork;
  /** This replica cannot go on leading. */
  resign(error: unknown): void;
}

/** What the parts of one build share. */
export interface BuildContext {
  readonly farm: Farm;
  readonly id: string;
  readonly submitTime: number;
  readonly tenant: Tenant;
  readonly request: CheckedRequest;
  readonly credentials: Record<string, string>;
  readonly ledger: Ledger;
  readonly history: RecipeHistory;
  readonly slotUser: SlotUser;
  readonly span: Span;
  readonly logger: Logger;
}
