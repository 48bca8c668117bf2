import pLimit from "p-limit";
import type { File } from "../../proto/generated/bakehouse/v1/blobs.ts";
import type { TeamCacheStats, TeamPruning, TeamVerification } from "../../proto/generated/bakehouse/v1/cache.ts";
import type { Blob } from "../../store/blob.ts";
import type { BlobStore } from "../../store/blob-store.ts";
import { blobsOf, type Content } from "../../store/files/content.ts";
import { hashesInName, isRelativePath } from "../../store/relative-path.ts";
import { EquivalenceRecords } from "../equivalence/equivalence-records.ts";
import { pruneEquivalences } from "../equivalence/prune-equivalences.ts";
import type { KeyValues } from "../state/state.ts";
import { checkTeamName, type Teams } from "../teams/teams.ts";
import { ArtifactIndex } from "./artifact-index.ts";
import { BlobAccess, checkBlob } from "./blob-access.ts";
import { DownloadClaims } from "./download-claims.ts";
import { DownloadIndex } from "./download-index.ts";
import { FileIndex, type IndexEntry } from "./file-index.ts";
import { blobHold, Holds } from "./holds.ts";
import { inParallel } from "./in-parallel.ts";
import { digestsOf, type Inventory, prune, removeEntry, takeInventory } from "./prune.ts";

/** The blobs that builds' records name: snapshots, outputs and signatures. */
export type Roots = () => Promise<Iterable<{ readonly team: string; readonly digest: string }>>;

export interface CollectOptions {
  /** All teams by default. */
  readonly team?: string;
  readonly unusedSeconds?: number;
  readonly maxBytes?: number;
  readonly dryRun?: boolean;
}

const SMALL_BLOB_BYTES = 64 * 1024;

function bytesIn(blobs: Inventory["blobs"], digests: Iterable<string>): number {
  return [...new Set(digests)].reduce((sum, digest) => sum + (blobs.get(digest)?.size ?? 0), 0);
}

/** The artifacts and downloads of every team. Pruning is safe only against users of the same instance. */
export class Cache {
  readonly blobs: BlobAccess;
  readonly artifacts: ArtifactIndex;
  readonly downloads: DownloadIndex;
  readonly claims = new DownloadClaims();
  private readonly holds: Holds;
  private readonly equivalences: EquivalenceRecords;
  private readonly oneAtATime = pLimit(1);

  constructor(
    values: KeyValues,
    readonly store: BlobStore,
    readonly teams: Teams,
    private readonly now: () => number = Date.now,
  ) {
    this.holds = new Holds(now);
    this.equivalences = new EquivalenceRecords(values, now);
    this.blobs = new BlobAccess(store, this.holds);
    this.artifacts = new ArtifactIndex(new FileIndex(values, "artifact", now), this.holds);
    this.downloads = new DownloadIndex(new FileIndex(values, "download", now), this.holds);
  }

  /** Lets pruning have what the build has used. */
  release(build: string): void {
    this.holds.release(build);
  }

  /**
   * For a released build's effects, which would fill the team's quota until pruning took them for old enough. A small
   * blob may happen to be some other file too, and is left to pruning.
   */
  async removePassing(team: string, files: readonly Content[]): Promise<void> {
    const large = files.flatMap(blobsOf).filter(({ size }) => size > SMALL_BLOB_BYTES);
    await inParallel(large, ({ digest }) =>
      this.holds.removeUnlessHeld(blobHold(team, digest), () => this.store.remove(team, digest)),
    );
  }

  /** Takes nobody's word: another team's blob and entries go only if the blob is damaged or missing. */
  async discardIfDamaged(readable: readonly string[], file: Pick<File, "path"> & Content): Promise<void> {
    for (const blob of blobsOf(file)) await this.discardBlob(readable, file.path, blob);
  }

  private async discardBlob(readable: readonly string[], path: string, blob: Blob): Promise<void> {
    checkBlob(blob);
    const needsBlob = (entry: IndexEntry) => entry.files.flatMap(blobsOf).some(({ digest }) => digest === blob.digest);
    for (const team of readable) {
      if ((await this.blobs.verify(team, blob.digest)) === "sound" || !isRelativePath(path)) continue;
      await this.downloads.index.remove(team, path, needsBlob);
      for (const hash of hashesInName(path)) await this.artifacts.index.remove(team, hash, needsBlob);
    }
  }

  stats(team?: string): Promise<TeamCacheStats[]> {
    return this.forTeams(team, async ({ team, entries, blobs }) => {
      const bytesOf = (digests: Iterable<string>) => bytesIn(blobs, digests);
      const artifacts = entries.filter((entry) => entry.index === this.artifacts.index);
      const downloads = entries.filter((entry) => entry.index === this.downloads.index);
      return {
        team,
        artifacts: artifacts.length,
        artifactBytes: bytesOf(artifacts.flatMap(digestsOf)),
        downloads: downloads.length,
        downloadBytes: bytesOf(downloads.flatMap(digestsOf)),
        blobs: blobs.size,
        blobBytes: bytesOf(blobs.keys()),
        quotaBytes: (await this.teams.get(team)).quotaBytes,
      };
    });
  }

  verify(team?: string): Promise<TeamVerification[]> {
    return this.forTeams(team, async ({ team, entries, blobs }) => {
      const digests = [...blobs.keys()];
      const verdicts = await inParallel(digests, (digest) => this.blobs.verify(team, digest), 4);
      const sound = new Set(digests.filter((_, index) => verdicts[index] === "sound"));
      const broken = entries.filter((entry) => !digestsOf(entry).every((digest) => sound.has(digest)));
      const droppedEntries = (await inParallel(broken, removeEntry)).filter(Boolean).length;
      const damagedBlobs = verdicts.filter((verdict) => verdict === "damaged").length;
      return { team, blobs: blobs.size, damagedBlobs, droppedEntries };
    });
  }

  /** With no options, brings each team within its quota and removes the blobs that nothing names. */
  collect(roots: Roots, options: CollectOptions = {}): Promise<TeamPruning[]> {
    const { unusedSeconds = Infinity, maxBytes = Infinity, dryRun = false } = options;
    const collectAll = async () => {
      const named = [...(await roots())];
      return this.forTeams(options.team, async (inventory) => {
        const { quotaBytes } = await this.teams.get(inventory.team);
        const spared = named.filter((root) => root.team === inventory.team).map((root) => root.digest);
        const sparedBytes = bytesIn(inventory.blobs, spared);
        // Where no pruning can meet the quota, trying would empty the cache on every pass.
        const allowedBytes = sparedBytes >= quotaBytes ? sparedBytes + quotaBytes : quotaBytes;
        const rule = {
          now: this.now(),
          usedAfter: this.now() - unusedSeconds * 1000,
          maxBytes: Math.min(maxBytes, quotaBytes ? allowedBytes : Infinity),
          roots: spared,
          dryRun,
        };
        if (!dryRun) await pruneEquivalences(this.equivalences, inventory, rule.usedAfter);
        return prune(inventory, rule, this.store, this.holds);
      });
    };
    return this.oneAtATime(() => this.holds.frozen(collectAll));
  }

  private async forTeams<T>(only: string | undefined, work: (inventory: Inventory) => Promise<T>): Promise<T[]> {
    if (only) checkTeamName(only);
    const names = only ? [only] : [...(await this.store.teams()), ...(await this.teams.list()).map(({ name }) => name)];
    const results: T[] = [];
    for (const team of [...new Set(names)].sort()) {
      results.push(await work(await takeInventory(team, [this.artifacts.index, this.downloads.index], this.store)));
    }
    return results;
  }
}
