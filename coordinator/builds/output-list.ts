import { buffer } from "node:stream/consumers";
import { gunzipSync, gzipSync } from "node:zlib";
import type { File } from "../../proto/generated/bakehouse/v1/blobs.ts";
import type { BuildFolders } from "../../proto/generated/bakehouse/v1/builds.ts";
import { type Blob, DamagedBlobError } from "../../store/blob.ts";
import type { BlobStore } from "../../store/blob-store.ts";
import { fromStored, toStored } from "../stored-json.ts";
import type { Lease, OutputChange } from "./journal-entry.ts";
import { contentOf, judge, type Sighting } from "./output-history.ts";

export interface BuildOutput {
  readonly folder: string;
  readonly file: File;
  readonly producer: string;
}

export function holdsOutputs({ deployDirs, returned, sstateDir }: BuildFolders, folder: string): boolean {
  return deployDirs.includes(folder) || (returned !== undefined && [sstateDir, ...returned.paths].includes(folder));
}

export interface SettledOutputs {
  readonly outputs: BuildOutput[];
  /** Paths in a deploy folder that two tasks wrote differently, each without seeing the other's file. */
  readonly clashes: { readonly path: string; readonly producers: readonly string[] }[];
  /** Paths that a run which no longer counts may have written. */
  readonly doubtful: string[];
}

/** What one `DEPLOY_DIR` would hold if all of a build's agents had shared it. */
export class OutputList {
  private readonly byPath = new Map<string, { folder: string; sightings: Sighting[] }>();

  apply({ folder, changed, removed, producer, workspace = "" }: OutputChange, writers: readonly Lease[] = []): void {
    const add = (path: string, file?: File) => {
      const known = this.byPath.get(`${folder}/${path}`) ?? { folder, sightings: [] };
      this.byPath.set(`${folder}/${path}`, known);
      known.sightings.push({ file, workspace, producer, writers });
    };
    for (const path of removed) add(path);
    for (const file of changed) add(file.path, file);
  }

  settle(deployDirs: readonly string[], isVoid: (lease: Lease) => boolean): SettledOutputs {
    const settled: SettledOutputs = { outputs: [], clashes: [], doubtful: [] };
    for (const [path, { folder, sightings }] of [...this.byPath].sort(([a], [b]) => (a < b ? -1 : 1))) {
      const { last, rival, isDoubtful } = judge(sightings, isVoid);
      if (!last?.file) continue;
      const producerOf = (sighting: Sighting) =>
        (sightings.find(({ file }) => contentOf(file) === contentOf(sighting.file)) ?? sighting).producer;
      settled.outputs.push({ folder, file: last.file, producer: producerOf(last) });
      // Other folders hold each agent's own logs and statistics.
      if (!deployDirs.includes(folder)) continue;
      if (rival) settled.clashes.push({ path, producers: [rival, last].map(producerOf) });
      if (isDoubtful && contentOf(last.file)) settled.doubtful.push(path);
    }
    return settled;
  }
}

export function storeOutputs(store: BlobStore, team: string, outputs: readonly BuildOutput[]): Promise<Blob> {
  return store.write(team, gzipSync(toStored(outputs)));
}

/** Undefined if the store has lost the list. */
export async function readOutputs(store: BlobStore, team: string, list: Blob): Promise<BuildOutput[] | undefined> {
  try {
    const stream = await store.read(team, list.digest);
    return stream && fromStored(gunzipSync(await buffer(stream)), "A build's list of outputs");
  } catch (error) {
    if (error instanceof DamagedBlobError) return undefined;
    throw error;
  }
}
