import type { TeamPruning } from "../../proto/generated/bakehouse/v1/cache.ts";
import type { BlobStore, StoredBlob } from "../../store/blob-store.ts";
import { blobsOf } from "../../store/files/content.ts";
import type { FileIndex, PlacedEntry } from "./file-index.ts";
import { blobHold, GRACE_MILLISECONDS, type Holds } from "./holds.ts";
import { inParallel } from "./in-parallel.ts";

export interface Inventory {
  readonly team: string;
  readonly entries: (PlacedEntry & { readonly index: FileIndex })[];
  readonly blobs: Map<string, StoredBlob>;
}

export interface PruningRule {
  readonly now: number;
  /** Entries last used before this go. */
  readonly usedAfter: number;
  readonly maxBytes: number;
  /** Digests that builds' records name. */
  readonly roots: readonly string[];
  readonly dryRun: boolean;
}

export function digestsOf(entry: PlacedEntry): string[] {
  return entry.files.flatMap(blobsOf).map(({ digest }) => digest);
}

/** Entries are listed first: each one's blobs were stored before it, so a blob that is then absent is really lost. */
export async function takeInventory(team: string, indexes: readonly FileIndex[], store: BlobStore): Promise<Inventory> {
  const lists = indexes.map(async (index) => (await index.list(team)).map((entry) => ({ ...entry, index })));
  const entries = (await Promise.all(lists)).flat();
  const blobs = new Map<string, StoredBlob>();
  for await (const blob of store.list(team)) blobs.set(blob.digest, blob);
  return { team, entries, blobs };
}

/** Gives false if the entry has been used or written since it was listed. */
export async function removeEntry({ index, team, name, variant, usedTime }: Inventory["entries"][number]) {
  return (await index.remove(team, name, (entry) => entry.variant === variant && entry.usedTime === usedTime)) > 0;
}

/** Removes one team's entries, the longest unused first, and then the blobs that nothing names. */
export async function prune(inventory: Inventory, rule: PruningRule, store: BlobStore, holds: Holds) {
  const { team, entries, blobs } = inventory;
  const users = new Map<string, number>();
  for (const digest of [...rule.roots, ...entries.flatMap(digestsOf)]) users.set(digest, (users.get(digest) ?? 0) + 1);

  const unneeded: StoredBlob[] = [];
  const totalBytes = [...blobs.values()].reduce((sum, blob) => sum + blob.size, 0);
  let keptBytes = totalBytes;
  const letGo = (blob: StoredBlob | undefined) => {
    if (!blob || users.get(blob.digest) || holds.has(blobHold(team, blob.digest))) return;
    unneeded.push(blob);
    keptBytes -= blob.size;
  };
  // A young blob may belong to an upload that began under an earlier leader, whose holds are gone.
  for (const blob of blobs.values()) if (blob.storedTime < rule.now - GRACE_MILLISECONDS) letGo(blob);

  const result: TeamPruning = { team, removedEntries: 0, removedBlobs: 0, removedBytes: 0, keptBytes: 0 };
  for (const entry of entries.toSorted((a, b) => a.usedTime - b.usedTime)) {
    if (entry.usedTime >= rule.usedAfter && keptBytes <= rule.maxBytes) break;
    const remove = async () => rule.dryRun || removeEntry(entry);
    if (!(await holds.removeUnlessHeld(entry.index.hold(team, entry.name), remove))) continue;
    result.removedEntries++;
    for (const digest of digestsOf(entry)) {
      users.set(digest, (users.get(digest) ?? 1) - 1);
      letGo(blobs.get(digest));
    }
  }

  await inParallel(unneeded, (blob) =>
    holds.removeUnlessHeld(blobHold(team, blob.digest), async () => {
      if (!rule.dryRun) await store.remove(team, blob.digest);
      result.removedBlobs++;
      result.removedBytes += blob.size;
    }),
  );
  return { ...result, keptBytes: totalBytes - result.removedBytes };
}
