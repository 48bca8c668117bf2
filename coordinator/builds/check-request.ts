import { SubmitBuildRequest } from "../../proto/generated/bakehouse/v1/builds.ts";
import { isPlainPath, readManifest } from "../../store/snapshot/manifest.ts";
import { checkBatch, checkBlob, MAX_BATCH } from "../cache/blob-access.ts";
import type { FarmPolicy } from "../settings.ts";
import { InvalidRequestError } from "../teams/invalid-request.ts";
import type { Farm } from "./build-context.ts";

const MAX_REQUEST_BYTES = 512 * 1024;
const MAX_HELD_BUILDS = 100;

export type CheckedRequest = SubmitBuildRequest & {
  [Field in "snapshot" | "invocation" | "options" | "folders"]: NonNullable<SubmitBuildRequest[Field]>;
};

/** The request is sound, and over one of the farm's limits. */
export class LimitError extends Error {}

/** Also fills in the default image. */
export function checkRequest(request: SubmitBuildRequest, { images }: FarmPolicy): CheckedRequest {
  const { requestId, snapshot, invocation, options, folders } = request;
  if (!requestId || !snapshot || !invocation || !options || !folders) {
    throw new InvalidRequestError("A build needs request_id, snapshot, invocation, options and folders");
  }
  // The build's record holds these as JSON, where escapes make them longer. A leader that cannot store it resigns.
  const recordBytes = Buffer.byteLength(JSON.stringify([options, folders, request.architecture]));
  if (Math.max(SubmitBuildRequest.encode(request).finish().length, recordBytes) > MAX_REQUEST_BYTES) {
    throw new LimitError(`A build's command line and environment may have ${MAX_REQUEST_BYTES / 1024} KiB`);
  }
  checkBlob(snapshot);
  checkBatch(request.damaged);
  const { topDir, tmpDirs, deployDirs, writableDirs, sstateDir, dlDir } = folders;
  const optional = [...[sstateDir, dlDir].filter(Boolean), ...(folders.returned?.paths ?? []), ...request.unsentPaths];
  const odd = [invocation.cwd, topDir, ...tmpDirs, ...deployDirs, ...writableDirs, ...optional].find(
    (path) => !isPlainPath(path),
  );
  if (odd !== undefined) throw new InvalidRequestError(`${JSON.stringify(odd)} is not a plain absolute path`);
  if (request.image && !images.includes(request.image)) {
    const allowed = images.length > 0 ? `It allows ${images.join(", ")}` : "It lets builds name none";
    throw new InvalidRequestError(`The farm does not allow the image ${JSON.stringify(request.image)}. ${allowed}`);
  }
  return {
    ...request,
    snapshot,
    // Another replica must plan with the same DATE and TIME.
    invocation: { ...invocation, startTime: invocation.startTime ?? new Date() },
    options,
    folders,
    image: request.image || (images[0] ?? ""),
    heldBuilds: request.heldBuilds.slice(0, MAX_HELD_BUILDS),
  };
}

export async function checkSnapshot({ store, cache, policy }: Farm, team: string, request: CheckedRequest) {
  const { snapshotBytes, snapshotFiles } = policy.limits;
  const { bytes, files, blobs } = await readManifest(store, team, request.snapshot);
  if (bytes > snapshotBytes) throw new LimitError(`The snapshot has ${bytes} bytes; the limit is ${snapshotBytes}`);
  if (files > snapshotFiles) throw new LimitError(`The snapshot has ${files} files; the limit is ${snapshotFiles}`);
  for (let start = 0; start < blobs.length; start += MAX_BATCH) {
    const [missing] = await cache.blobs.prepare(team, blobs.slice(start, start + MAX_BATCH));
    if (missing) throw new InvalidRequestError(`The snapshot's blob ${missing.digest} has not been uploaded`);
  }
}
