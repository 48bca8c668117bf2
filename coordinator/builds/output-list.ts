import { buffer } from "node:stream/consumers";
import { gunzipSync, gzipSync } from "node:zlib";
import type { File } from "../../proto/generated/bakehouse/v1/blobs.ts";
import type { BuildFolders } from "../../proto/generated/bakehouse/v1/builds.ts";
import { type Blob, DamagedBlobError } from "../../store/blob.ts";
import type { BlobStore } from "../../store/blob-store.ts";
import { contentKey } from "../../store/files/content.ts";
import { fromStored, toStored } from "../stored-json.ts";
import type { OutputChange } from "./journal-entry.ts";

export interface BuildOutput {
  readonly folder: string;
  readonly file: File;
  readonly producer: string;
}

const contentOf = (file: File) => contentKey(file) || file.linkTarget;

export function holdsOutputs({ deployDirs, returned, sstateDir }: BuildFolders, folder: string): boolean {
  return deployDirs.includes(folder) || (returned !== undefined && [sstateDir, ...returned.paths].includes(folder));
}

/** What one `DEPLOY_DIR` would hold if all of a build's agents had shared it. */
export class OutputList {
  private readonly byPath = new Map<string, BuildOutput>();

  apply({ folder, changed, removed, producer }: OutputChange): void {
    for (const path of removed) this.byPath.delete(`${folder}/${path}`);
    for (const file of changed) {
      const earlier = this.byPath.get(`${folder}/${file.path}`);
      const same = earlier && contentOf(earlier.file) === contentOf(file);
      this.byPath.set(`${folder}/${file.path}`, { folder, file, producer: same ? earlier.producer : producer });
    }
  }

  store(store: BlobStore, team: string): Promise<Blob> {
    const outputs = [...this.byPath].sort(([a], [b]) => (a < b ? -1 : 1)).map(([, output]) => output);
    return store.write(team, gzipSync(toStored(outputs)));
  }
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
