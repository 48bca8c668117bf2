import type { OutputRecord } from "../../engine/equivalence/equivalence-store.ts";
import { inParallel } from "../cache/in-parallel.ts";
import { type EquivalenceRecords, recordKey, USE_PRECISION_MILLISECONDS } from "./equivalence-records.ts";

/** A team with few artifacts of its own still needs its equivalences to find those of others. */
const SHORTEST_LIFE_MILLISECONDS = 30 * 24 * 3_600_000;

/**
 * A build that uses an artifact uses the equivalences that lead to it. So one that has lain unused for longer than
 * every entry of the cache leads to nothing. `usedAfter` is the time before which entries are being pruned.
 */
export async function pruneEquivalences(
  records: EquivalenceRecords,
  { team, entries }: { readonly team: string; readonly entries: readonly { readonly usedTime: number }[] },
  usedAfter: number,
): Promise<void> {
  const oldest = entries.reduce(
    (time, each) => Math.min(time, each.usedTime),
    records.now() - SHORTEST_LIFE_MILLISECONDS,
  );
  const limit = Math.max(oldest, usedAfter) - USE_PRECISION_MILLISECONDS;
  const all = await records.list(team);
  const isStale = ({ usedTime = Infinity }) => usedTime < limit;
  // Those of the first release start to age now.
  await inParallel(
    all.filter(({ usedTime }) => usedTime === undefined),
    (each) => records.touch(each),
  );
  if (!all.some(isStale)) return;

  // Only tasks are looked up in every build. The record of a unihash or an output stays while a task has that unihash.
  const alive = new Set(all.flatMap((each) => (typeof each.value === "string" && !isStale(each) ? each.value : [])));
  const platforms = await records.platformsOf(team);
  const keys = new Set(
    platforms.flatMap((platform) => [...alive].map((unihash) => recordKey({ team, platform }, ["unihash", unihash]))),
  );
  const unneeded = all
    .filter(isStale)
    .filter(({ key, value }) => !keys.has(key) && !alive.has((value as OutputRecord).unihash));
  await inParallel(unneeded, (each) => records.remove(each));
}
