import { Coordinator } from "../../coordinator/coordinator.ts";
import type { CoordinatorSettings } from "../../coordinator/settings.ts";
import { StateError } from "../../coordinator/state/state.ts";
import { InvalidRequestError } from "../../coordinator/teams/invalid-request.ts";
import { UserError } from "../../engine/errors.ts";
import { StoreUnavailableError } from "../../store/retry.ts";
import type { Logger } from "../../telemetry/logger.ts";
import { noteStateInUse } from "./moved-state.ts";

/** What the operator has to mend comes out as one message, without a stack. */
export function forOperator(error: unknown): never {
  const known = [StateError, StoreUnavailableError, InvalidRequestError].some((kind) => error instanceof kind);
  const { syscall, code = "", message } = error as NodeJS.ErrnoException;
  if (/^ERR_(O?SSL)_/.test(code)) throw new UserError(`The TLS certificate and key cannot be used: ${message}`);
  throw known || syscall ? new UserError(message) : error;
}

export async function startCoordinator(
  settings: CoordinatorSettings,
  logger: Logger,
  dir?: string,
): Promise<Coordinator> {
  // One build's fault must not end the others'.
  process.on("unhandledRejection", (error) => logger.error({ err: error }, "unhandled rejection"));
  const coordinator = await Coordinator.start(settings, logger).catch(forOperator);
  try {
    noteStateInUse(dir, settings.state);
  } catch (error) {
    logger.warn({ err: error }, "cannot note in the farm's folder where its state is");
  }
  return coordinator;
}

/** Calls that wait for a store that is out of reach would hold the process for minutes. */
export function exitAfter(failure: Error | undefined): never {
  if (failure) console.error(`ERROR: ${failure.message}`);
  process.exit(failure ? 1 : 0);
}

/** Settles at the first signal to stop. Later ones are ignored, so that cleaning up is never cut short. */
export function stopSignal(): Promise<undefined> {
  return new Promise((resolve) => {
    for (const signal of ["SIGTERM", "SIGINT", "SIGHUP"]) process.on(signal, () => resolve(undefined));
  });
}
