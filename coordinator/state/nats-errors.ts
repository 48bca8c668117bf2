// What NATS's errors mean to a caller, and how long it waits for those that may pass.
import { setTimeout as sleep } from "node:timers/promises";
import { NatsError } from "nats";
import { StateError, StateFullError, StateGoneError } from "./state.ts";

export const NO_MESSAGE = [10037];
export const NO_STREAM = [10059];
export const WRONG_LAST_SEQUENCE = [10071];
export const CANNOT_DELETE = [10043, 10057];
/** A cluster has yet to agree on another write to the subject, or on an earlier attempt at this one. */
export const UNDECIDED = [10158, 10164];
/** No server has room for a stream, by the limit of the account, of a lone server or of a cluster's servers. */
export const CANNOT_RESERVE = [10002, 10005, 10047];
const FULL = [10002, 10023, 10047];
/** A cluster is choosing a leader, or is too busy. */
const UNSETTLED = [10008, 10009, 10118, 10167];
const NETWORK_ERROR =
  /^(TIMEOUT|503|DISCONNECT|CONNECTION_(REFUSED|TIMEOUT)|ENOTFOUND|EAI_AGAIN|ECONNRESET|EHOSTUNREACH)$/;

export function hasCode(error: unknown, codes: readonly number[]): boolean {
  return error instanceof NatsError && codes.includes(error.api_error?.err_code ?? 0);
}

/** For `catch`. */
export function ignoring(codes: readonly number[]): (error: unknown) => undefined {
  return (error) => {
    if (!hasCode(error, codes)) throw error;
    return undefined;
  };
}

/** The library's own message for a refusal can be a bare number. */
function textOf({ api_error, code, message }: NatsError): string {
  return api_error?.description ?? (code === "503" ? "is it enabled?" : message);
}

function isFull(error: NatsError): boolean {
  return hasCode(error, FULL) || /no space left|maximum bytes exceeded/.test(error.api_error?.description ?? "");
}

/** A cluster that has just formed also says this, of a server that it has yet to hear from. */
function lacksServer(error: NatsError): boolean {
  return hasCode(error, CANNOT_RESERVE) && textOf(error).includes("peer offline");
}

function mayPass(error: NatsError): boolean {
  if (isFull(error)) return false;
  return hasCode(error, [...UNDECIDED, ...UNSETTLED]) || lacksServer(error) || NETWORK_ERROR.test(String(error.code));
}

/** For a refusal that the caller did not expect. */
export function explained(error: unknown): unknown {
  if (!(error instanceof NatsError && error.api_error)) return error;
  if (hasCode(error, NO_STREAM)) return new StateGoneError("NATS does not have the farm's streams");
  if (!isFull(error)) return new StateError(`NATS JetStream refuses: ${textOf(error)}`);
  return new StateFullError(`NATS JetStream is full (${textOf(error)}). Give it more room: see max_file_store`);
}

export async function patiently<T>(attempt: () => Promise<T>, milliseconds = 120_000): Promise<T> {
  const deadline = performance.now() + milliseconds;
  for (let pause = 20; ; pause = Math.min(2 * pause, 500)) {
    try {
      return await attempt();
    } catch (error) {
      if (!mayPass(error as NatsError)) throw error;
      if (performance.now() > deadline) {
        throw new StateError(`NATS JetStream cannot be reached: ${textOf(error as NatsError)}`);
      }
      await sleep(pause);
    }
  }
}
