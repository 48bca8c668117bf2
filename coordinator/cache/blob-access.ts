import { finished } from "node:stream/promises";
import type { BlobUrl, File } from "../../proto/generated/bakehouse/v1/blobs.ts";
import { type Blob, DamagedBlobError, isDigest, MAX_BLOB_BYTES } from "../../store/blob.ts";
import type { BlobStore } from "../../store/blob-store.ts";
import { blobsOf, hasContent, MOST_PARTS } from "../../store/files/content.ts";
import { isRelativePath } from "../../store/relative-path.ts";
import { InvalidRequestError } from "../teams/invalid-request.ts";
import { blobHold, type Holds } from "./holds.ts";
import { inParallel } from "./in-parallel.ts";

export const MAX_BATCH = 2_000;

export function checkBatch(items: readonly unknown[]): void {
  if (items.length > MAX_BATCH) throw new InvalidRequestError(`One call may name ${MAX_BATCH} blobs or files`);
}

export function checkFile(file: File): void {
  const path = JSON.stringify(file.path);
  if (!isRelativePath(file.path)) throw new InvalidRequestError(`${path} is not a plain path`);
  if (!hasContent(file) && !file.linkTarget && !file.special) throw new InvalidRequestError(`${path} has no content`);
  if ((file.pieces?.parts.length ?? 0) > MOST_PARTS) throw new InvalidRequestError(`${path} has too many parts`);
  blobsOf(file).forEach(checkBlob);
}

export function checkBlob({ digest, size }: Blob): void {
  if (!isDigest(digest)) throw new InvalidRequestError("A digest has 64 lowercase hexadecimal digits");
  if (size > MAX_BLOB_BYTES) throw new InvalidRequestError(`A blob may have ${MAX_BLOB_BYTES / 1024 ** 3} GiB`);
}

/** Hands out URLs: to write only among a team's own blobs, and to read only among those that it may read. */
export class BlobAccess {
  constructor(
    private readonly store: BlobStore,
    private readonly holds: Holds,
  ) {}

  /** Where to PUT the blobs that the team lacks. All of them are then safe from pruning. */
  async prepare(team: string, blobs: readonly Blob[], build?: string): Promise<BlobUrl[]> {
    checkBatch(blobs);
    blobs.forEach(checkBlob);
    const holds = blobs.map((blob) => blobHold(team, blob.digest));
    await this.holds.take(holds, build);
    // A client uploads before there is a build.
    const user = build === undefined ? "client" : "agent";
    const urls = await inParallel(blobs, async (blob) =>
      (await this.has(team, blob)) ? [] : [{ digest: blob.digest, url: await this.store.uploadUrl(team, blob, user) }],
    );
    return urls.flat();
  }

  /** Where to GET those of the blobs that one of the teams has. */
  async locate(readable: readonly string[], digests: readonly string[]): Promise<BlobUrl[]> {
    checkBatch(digests);
    const urls = await inParallel(digests.filter(isDigest), async (digest) => {
      for (const team of readable) {
        if (await this.store.stat(team, digest)) return [{ digest, url: await this.store.downloadUrl(team, digest) }];
      }
      return [];
    });
    return urls.flat();
  }

  async has(team: string, blob: Blob): Promise<boolean> {
    return (await this.store.stat(team, blob.digest))?.size === blob.size;
  }

  /** Reads the blob through, and removes it if it is damaged. */
  async verify(team: string, digest: string): Promise<"sound" | "damaged" | "missing"> {
    const stream = await this.store.read(team, digest);
    if (!stream) return "missing";
    try {
      await finished(stream.resume());
      return "sound";
    } catch (error) {
      if (!(error instanceof DamagedBlobError)) throw error;
      await this.store.remove(team, digest);
      return "damaged";
    }
  }
}
