import pLimit from "p-limit";
import type { EventSink } from "../../engine/contracts.ts";

export interface Moved {
  readonly count: number;
  readonly bytes: number;
}

const TRANSFERS_AT_ONCE = 8;

/** Runs transfers side by side, with progress. After a failure it starts no more, and waits for those under way. */
export async function moveAll<Item extends { readonly size: number }>(
  phase: "upload" | "download",
  items: readonly Item[],
  events: EventSink,
  move: (item: Item) => Promise<void>,
): Promise<Moved> {
  const total = items.reduce((sum, { size }) => sum + size, 0);
  const failures: unknown[] = [];
  let done = 0;
  if (items.length > 0) events({ type: "progress", phase, done, total });
  const moveOne = async (item: Item) => {
    if (failures.length > 0) return;
    await move(item).catch((error) => failures.push(error));
    done += item.size;
    events({ type: "progress", phase, done, total });
  };
  const limit = pLimit(TRANSFERS_AT_ONCE);
  await Promise.all(items.map((item) => limit(moveOne, item)));
  if (failures.length > 0) throw failures[0];
  return { count: items.length, bytes: total };
}
