import type { BlobStore } from "../store/blob-store.ts";
import type { Logger } from "../telemetry/logger.ts";
import type { CoordinatorMetrics } from "../telemetry/metrics.ts";
import type { Tracing } from "../telemetry/tracing.ts";
import type { BuildReader } from "./builds/build-reader.ts";
import type { BuildRecords } from "./builds/build-records.ts";
import type { JournalSpace } from "./journal-space.ts";
import type { FarmPolicy } from "./settings.ts";
import type { State } from "./state/state.ts";
import type { Teams } from "./teams/teams.ts";
import type { Tokens } from "./teams/tokens.ts";

/** What every replica has, whether it leads or not. */
export interface Services {
  readonly policy: FarmPolicy;
  readonly state: State;
  readonly store: BlobStore;
  readonly teams: Teams;
  readonly tokens: Tokens;
  readonly records: BuildRecords;
  readonly journalSpace: JournalSpace;
  readonly reader: BuildReader;
  readonly logger: Logger;
  readonly metrics: CoordinatorMetrics;
  readonly tracing: Tracing;
}
