// A farm that went on with an empty state would accept revoked tokens again, and prune every blob as unnamed.
import type { BlobStore } from "../store/blob-store.ts";
import { DEFAULT_TEAM } from "./settings.ts";
import { type KeyValues, StateError, StateGoneError } from "./state/state.ts";

/** Exists from the first write of a restore to its last. */
export const RESTORING_KEY = "farm/restoring";

export const STATE_GONE_CURE =
  "Check --nats, --nats-name and --dir, or bring the state back with `bakehouse farm restore`. " +
  "To begin again without its teams, tokens and cache, start once with --new-state.";

/** Every coordinator makes the default team at its start, and nothing removes it. */
export async function holdsFarm(values: KeyValues): Promise<boolean> {
  try {
    return (await values.get(`team/${DEFAULT_TEAM}`)) !== undefined;
  } catch (error) {
    if (error instanceof StateGoneError) return false;
    throw error;
  }
}

async function hasBlobs(store: BlobStore): Promise<boolean> {
  for (const team of await store.teams()) for await (const _ of store.list(team)) return true;
  return false;
}

export async function checkState(values: KeyValues, store: BlobStore, mayBeNew: boolean): Promise<void> {
  if (await values.get(RESTORING_KEY)) {
    throw new StateError("A restore of the farm's state has not finished. Run `bakehouse farm restore` to its end.");
  }
  // The store first: another replica of a new farm makes its state before it takes a blob.
  if (mayBeNew || !(await hasBlobs(store)) || (await holdsFarm(values))) return;
  throw new StateGoneError(`The farm's state is gone: it is empty, while the store holds blobs. ${STATE_GONE_CURE}`);
}
