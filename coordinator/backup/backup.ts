import { setTimeout as sleep } from "node:timers/promises";
import { type BuildRecord, isFinished } from "../builds/build-records.ts";
import { inParallel } from "../cache/in-parallel.ts";
import { LEASE_KEY, LONGEST_RENEWAL_MILLISECONDS } from "../leadership.ts";
import { type KeyValues, type State, StateError } from "../state/state.ts";
import { holdsFarm, RESTORING_KEY } from "../state-check.ts";
import { fromStored } from "../stored-json.ts";
import type { BackupItem } from "./backup-file.ts";

const VALUES_AT_ONCE = 256;

/** The farm may be running. A build that is under way then goes on after a restore, as after a crash. */
export async function* itemsOf({ values, journals }: State): AsyncIterable<BackupItem> {
  if (!(await holdsFarm(values)) || (await values.get(RESTORING_KEY))) {
    throw new StateError("There is no farm's state to back up. Check --nats, --nats-name and --dir");
  }
  const entries = await values.list("");
  const keys = new Set(entries.map(({ key }) => key));
  for (const { key, value } of entries) {
    // It began or ended during the listing, and without its request it could never finish.
    const lacksRequest = key.startsWith("builds/") && !keys.has(key.replace("builds/", "requests/"));
    if (key === LEASE_KEY || (lacksRequest && !isFinished(fromStored<BuildRecord>(value, key)))) continue;
    yield { key, value };
  }
  for (const journal of await journals.names()) {
    for await (const batch of journals.read(journal, 0)) yield { journal, entries: batch.map(({ value }) => value) };
  }
}

async function hasLeader(values: KeyValues): Promise<boolean> {
  const before = await values.get(LEASE_KEY);
  if (!before) return false;
  await sleep(3 * LONGEST_RENEWAL_MILLISECONDS);
  return (await values.get(LEASE_KEY))?.revision !== before.revision;
}

async function clear({ values, journals }: State, replace: boolean): Promise<void> {
  if (!replace && (await holdsFarm(values)) && !(await values.get(RESTORING_KEY))) {
    throw new StateError("That state holds a farm already. Give --replace to put the backup in its place");
  }
  if (await hasLeader(values)) throw new StateError("A coordinator is running on that state. Stop them all first");
  await values.put(RESTORING_KEY, Buffer.alloc(0));
  await inParallel(await values.list(""), async ({ key }) => key === RESTORING_KEY || values.delete(key));
  for (const name of await journals.names()) await journals.remove(name);
}

/** No coordinator starts on a state whose restore was cut short, and the restore can be run again. */
export async function restore(state: State, items: AsyncIterable<BackupItem>, replace: boolean): Promise<void> {
  const { values, journals } = state;
  const waiting: { key: string; value: Buffer }[] = [];
  const putWaiting = () => inParallel(waiting.splice(0), ({ key, value }) => values.put(key, value));
  let cleared = false;
  for await (const item of items) {
    if (!cleared) await clear(state, replace);
    cleared = true;
    if ("journal" in item) await journals.append(item.journal, item.entries);
    else if (waiting.push(item) === VALUES_AT_ONCE) await putWaiting();
  }
  await putWaiting();
  await values.delete(RESTORING_KEY);
}
