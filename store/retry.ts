import { setTimeout as sleep } from "node:timers/promises";

/** A failure that may pass: no connection, no answer, or a server's error. */
export class PassingError extends Error {}

/** The store stayed out of reach, or refused. The message never holds a signed URL. */
export class StoreUnavailableError extends Error {}

export interface RetryOptions {
  readonly signal?: AbortSignal;
  /** How long to go on after the first failure. */
  readonly patienceMilliseconds?: number;
}

const PATIENCE_MILLISECONDS = 120_000;
const LONGEST_PAUSE_MILLISECONDS = 2_000;
/** An upload starts again from its first byte, so one that always breaks late must still end. */
const MOST_RENEWALS = 3;
const NETWORK_ERROR = /^E(CONN(REFUSED|RESET|ABORTED)|PIPE|TIMEDOUT|(HOST|NET)(UNREACH|DOWN)|AI_AGAIN|NOTFOUND)$/;

export function mayPass(error: unknown): error is NodeJS.ErrnoException {
  return error instanceof PassingError || NETWORK_ERROR.test((error as NodeJS.ErrnoException)?.code ?? "");
}

export async function retrying<T>(attempt: () => Promise<T>, options: RetryOptions = {}): Promise<T> {
  const { signal, patienceMilliseconds = PATIENCE_MILLISECONDS } = options;
  let deadline: number | undefined;
  let renewals = 0;
  for (let pause = 50; ; pause = Math.min(pause * 2, LONGEST_PAUSE_MILLISECONDS)) {
    const began = performance.now();
    try {
      return await attempt();
    } catch (error) {
      signal?.throwIfAborted();
      if (!mayPass(error)) throw error;
      // A silent connection is given up sooner, so the store was back and this is another outage.
      const ranLong = performance.now() - began > patienceMilliseconds / 2;
      if (deadline !== undefined && ranLong && renewals++ < MOST_RENEWALS) deadline = undefined;
      deadline ??= performance.now() + patienceMilliseconds;
      if (performance.now() >= deadline) {
        throw new StoreUnavailableError(`The object store cannot be reached: ${error.message || error.code}`);
      }
      await sleep(pause * (0.5 + Math.random() / 2), undefined, { signal });
    }
  }
}
