import { type StatusObject, status } from "@grpc/grpc-js";
import { StoreUnavailableError } from "../../store/retry.ts";
import { SnapshotError } from "../../store/snapshot/manifest.ts";
import type { Logger } from "../../telemetry/logger.ts";
import { NameTakenError } from "../agents/agent-pool.ts";
import { LimitError } from "../builds/check-request.ts";
import { StateError, StateFullError } from "../state/state.ts";
import { InvalidRequestError } from "../teams/invalid-request.ts";

export class ApiError extends Error {
  constructor(
    readonly code: status,
    message: string,
  ) {
    super(message);
  }
}

const codes = [
  [InvalidRequestError, status.INVALID_ARGUMENT],
  [LimitError, status.RESOURCE_EXHAUSTED],
  [SnapshotError, status.FAILED_PRECONDITION],
  [NameTakenError, status.ALREADY_EXISTS],
  [StoreUnavailableError, status.UNAVAILABLE],
  [StateFullError, status.RESOURCE_EXHAUSTED],
  [StateError, status.UNAVAILABLE],
] as const;

/** What the caller is told. A fault of the coordinator's own goes to the log alone. */
export function statusOf(error: unknown, logger: Logger): Pick<StatusObject, "code" | "details"> {
  if (error instanceof ApiError) return { code: error.code, details: error.message };
  const code = codes.find(([kind]) => error instanceof kind)?.[1];
  if (code !== undefined) return { code, details: (error as Error).message };
  logger.error({ err: error }, "a call failed");
  return { code: status.INTERNAL, details: "Internal error in the coordinator. Its log has the cause" };
}
