import type { EventSink } from "../../engine/contracts.ts";
import { UserError } from "../../engine/errors.ts";
import { BuildServiceService } from "../../proto/generated/bakehouse/v1/builds.ts";
import { DamagedBlobError, type LocalBlob } from "../../store/blob.ts";
import { uploadBlob } from "../../store/transfer.ts";
import type { FarmClient } from "./farm-client.ts";
import { type Moved, moveAll } from "./move-all.ts";

const BLOBS_IN_ONE_CALL = 2_000;

/** Uploads those of the blobs that the team lacks. */
export async function uploadNew(
  farm: FarmClient,
  blobs: readonly LocalBlob[],
  events: EventSink,
  signal?: AbortSignal,
): Promise<Moved> {
  const urls = new Map<string, string>();
  for (let start = 0; start < blobs.length; start += BLOBS_IN_ONE_CALL) {
    const request = { blobs: blobs.slice(start, start + BLOBS_IN_ONE_CALL) };
    const { missing } = await farm.call(BuildServiceService.prepareUpload, request, signal);
    for (const { digest, url } of missing) urls.set(digest, url);
  }
  const missing = blobs.filter(({ digest }) => urls.has(digest));
  return moveAll("upload", missing, events, async (blob) => {
    try {
      const renewUrl = async () =>
        (await farm.call(BuildServiceService.prepareUpload, { blobs: [blob] }, signal)).missing[0]?.url;
      await uploadBlob(urls.get(blob.digest) ?? "", blob, blob.open, { ...farm.transfer, signal, renewUrl });
    } catch (error) {
      throw error instanceof DamagedBlobError ? new UserError("A file changed during the upload. Try again.") : error;
    }
  });
}
