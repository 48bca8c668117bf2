import type { Logger } from "../../telemetry/logger.ts";
import type { Tracing } from "../../telemetry/tracing.ts";
import type { Disk } from "../disk.ts";
import type { KeptDirectories } from "../kept/kept-directories.ts";
import type { Admission } from "../memory/admission.ts";
import type { SandboxMaker } from "../sandbox/sandbox.ts";
import type { SnapshotCache } from "../transfer/snapshot-cache.ts";
import type { StoreAccess } from "../transfer/workspace-store.ts";
import type { PlannerRoots } from "./planner-roots.ts";

/** What all the workspaces of an agent share. */
export interface WorkspaceContext {
  readonly agentName: string;
  /** Each makes its own folder in this one. */
  readonly folder: string;
  readonly exposed: readonly string[];
  readonly sandboxes: SandboxMaker;
  readonly snapshots: SnapshotCache;
  readonly plannerRoots: PlannerRoots;
  readonly kept: KeptDirectories;
  readonly store: StoreAccess;
  readonly admission: Admission;
  readonly disk: Disk;
  readonly tracing: Tracing;
  readonly log: Logger;
}
