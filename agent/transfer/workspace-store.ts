import type { Readable } from "node:stream";
import pLimit from "p-limit";
import type { File } from "../../proto/generated/bakehouse/v1/blobs.ts";
import {
  type FindDownloadResponse,
  TransferServiceService as service,
} from "../../proto/generated/bakehouse/v1/transfer.ts";
import { type Blob, DamagedBlobError } from "../../store/blob.ts";
import { downloadFile, uploadBlob } from "../../store/transfer.ts";
import type { TransferDirection } from "../../telemetry/metrics.ts";
import type { TransferClient } from "./transfer-client.ts";

const MOST_IN_BATCH = 2_000;
const TRANSFERS_AT_ONCE = 8;

export interface StoreAccess {
  readonly client: TransferClient;
  readonly ca?: Buffer;
  countBytes(direction: TransferDirection, bytes: number): void;
}

export interface Wanted {
  readonly blob: Blob;
  /** Where to put it. */
  readonly target: string;
  /** Its name in the farm's index, if it has one. */
  readonly indexPath?: string;
}

export function batchesOf<T>(items: readonly T[], size = MOST_IN_BATCH): T[][] {
  return Array.from({ length: Math.ceil(items.length / size) }, (_, n) => items.slice(n * size, (n + 1) * size));
}

/** Waits for all, so that nothing still writes when the caller cleans up after a failure. */
export async function mapSome<T, R>(items: readonly T[], work: (item: T) => Promise<R>): Promise<R[]> {
  const limit = pLimit(TRANSFERS_AT_ONCE);
  const results = await Promise.allSettled(items.map((item) => limit(work, item)));
  return results.map((result) => {
    if (result.status === "rejected") throw result.reason;
    return result.value;
  });
}

/** The object store, with the rights of one workspace's team. No URL or token gets into the sandbox. */
export class WorkspaceStore {
  constructor(
    private readonly access: StoreAccess,
    private readonly workspace: string,
  ) {}

  /** Gives the digests of those that are missing or damaged. The coordinator has been told of them. */
  async download(wanted: readonly Wanted[], signal: AbortSignal): Promise<string[]> {
    const { workspace, access } = this;
    const damaged: string[] = [];
    for (const batch of batchesOf(wanted)) {
      const digests = batch.map(({ blob }) => blob.digest);
      const { blobs } = await access.client.call(service.locateBlobs, { workspace, digests }, signal);
      const urls = new Map(blobs.map(({ digest, url }) => [digest, url]));
      await mapSome(batch, async ({ blob, target, indexPath = "" }) => {
        try {
          const url = urls.get(blob.digest);
          if (!url) throw new DamagedBlobError(blob.digest, "is missing from the store");
          const one = { workspace, digests: [blob.digest] };
          const renewUrl = async () => (await access.client.call(service.locateBlobs, one, signal)).blobs[0]?.url;
          await downloadFile(url, blob, target, { signal, ca: access.ca, renewUrl });
          access.countBytes("download", blob.size);
        } catch (error) {
          if (!(error instanceof DamagedBlobError)) throw error;
          damaged.push(blob.digest);
          const file = { path: indexPath, blob, mode: 0, linkTarget: "" };
          await access.client.call(service.reportDamage, { workspace, file }, signal);
        }
      });
    }
    return damaged;
  }

  /** Uploads those that the team lacks. Gives the digests of the blobs whose bytes were no longer those. */
  async upload(blobs: readonly (Blob & { open(): Readable })[], signal: AbortSignal): Promise<string[]> {
    const { workspace, access } = this;
    const changed: string[] = [];
    const byDigest = new Map(blobs.map((blob) => [blob.digest, blob]));
    for (const batch of batchesOf([...byDigest.values()])) {
      const { missing } = await access.client.call(service.prepareBlobs, { workspace, blobs: batch }, signal);
      await mapSome(missing, async ({ digest, url }) => {
        const blob = byDigest.get(digest);
        if (!blob) return;
        try {
          const one = { workspace, blobs: [blob] };
          const renewUrl = async () => (await access.client.call(service.prepareBlobs, one, signal)).missing[0]?.url;
          await uploadBlob(url, blob, blob.open, { signal, ca: access.ca, renewUrl });
          access.countBytes("upload", blob.size);
        } catch (error) {
          if (!(error instanceof DamagedBlobError)) throw error;
          changed.push(digest);
        }
      });
    }
    return changed;
  }

  findDownload(path: string, key: string, signal: AbortSignal): Promise<FindDownloadResponse> {
    return this.access.client.call(service.findDownload, { workspace: this.workspace, path, key }, signal);
  }

  async releaseDownload(path: string, key: string, signal: AbortSignal): Promise<void> {
    await this.access.client.call(service.releaseDownload, { workspace: this.workspace, path, key }, signal);
  }

  async publishDownload(file: File, key: string, signal: AbortSignal): Promise<void> {
    await this.access.client.call(service.publishDownload, { workspace: this.workspace, file, key }, signal);
  }
}
