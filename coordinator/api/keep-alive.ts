import { setTimeout as sleep } from "node:timers/promises";

/** Below the idle limits of load balancers, which count neither pings nor TCP's keepalive as traffic. */
const QUIET_MILLISECONDS = 15_000;

/** The items, and `filler` whenever none has come for a while. The source must end of itself once nobody listens. */
export async function* keptAlive<T>(items: AsyncIterable<T>, filler: T, milliseconds = QUIET_MILLISECONDS) {
  const iterator = items[Symbol.asyncIterator]();
  try {
    for (let next = iterator.next(); ; ) {
      const arrived = new AbortController();
      const quiet = sleep(milliseconds, undefined, { signal: arrived.signal });
      const result = await Promise.race([next, quiet]).finally(() => arrived.abort());
      if (result?.done) return;
      yield result ? result.value : filler;
      if (result) next = iterator.next();
    }
  } finally {
    iterator.return?.().catch(() => {});
  }
}
