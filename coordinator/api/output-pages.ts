import { status } from "@grpc/grpc-js";
import type { ListOutputsResponse, Output } from "../../proto/generated/bakehouse/v1/builds.ts";
import { inMessages } from "../../proto/in-messages.ts";
import { type Blob, blobOfStream, DamagedBlobError, MAX_BLOB_BYTES } from "../../store/blob.ts";
import type { BlobStore } from "../../store/blob-store.ts";
import { blobsOf, lengthOf } from "../../store/files/content.ts";
import { readContent } from "../../store/files/read-content.ts";
import type { BuildRecord } from "../builds/build-records.ts";
import { type BuildOutput, readOutputs } from "../builds/output-list.ts";
import { inParallel } from "../cache/in-parallel.ts";
import type { Services } from "../services.ts";
import { ApiError } from "./errors.ts";

/** For a caller that knows only whole blobs. Nothing names the joined one, so pruning takes it away again. */
async function joined(store: BlobStore, team: string, output: BuildOutput): Promise<BuildOutput> {
  const { file } = output;
  if (!file.pieces) return output;
  const open = () => readContent(store, team, file);
  let blob: Blob;
  try {
    blob = await blobOfStream(open());
    if (!(await store.stat(team, blob.digest))) await store.writeStream(team, { ...blob, open });
  } catch (error) {
    if (!(error instanceof DamagedBlobError)) throw error;
    // The caller finds it lost, and names it when it builds again.
    blob = { digest: error.digest, size: lengthOf(file) };
  }
  return { ...output, file: { ...file, blob, pieces: undefined } };
}

function plainOutputs({ folders }: BuildRecord, outputs: readonly BuildOutput[]): BuildOutput[] {
  const plain = outputs.filter(({ folder, file }) => !file.special && folders.deployDirs.includes(folder));
  const large = plain.find(({ file }) => lengthOf(file) > MAX_BLOB_BYTES);
  if (!large) return plain;
  const problem = `${large.file.path} has over ${MAX_BLOB_BYTES / 1024 ** 3} GiB, and so comes only in pieces`;
  throw new ApiError(status.FAILED_PRECONDITION, `${problem}. Download it with a newer client`);
}

/** What a build has left, with the URLs of its blobs. */
export async function* outputPages(
  { store, teams }: Services,
  build: BuildRecord,
  allKinds: boolean,
): AsyncIterable<ListOutputsResponse> {
  const { id, team } = build;
  const outputs = build.outputs ? await readOutputs(store, team, build.outputs) : [];
  if (!outputs) throw new ApiError(status.NOT_FOUND, `The store has lost the outputs of build ${id}. Build again`);
  const readable = await teams.readable(team);
  const locate = async ({ digest }: Blob, owners: readonly string[]) => {
    for (const owner of owners) {
      if (await store.stat(owner, digest)) return [{ digest, url: await store.downloadUrl(owner, digest, "client") }];
    }
    return [];
  };
  const withUrls = async (stored: BuildOutput): Promise<Output> => {
    const output = allKinds ? stored : await joined(store, team, stored);
    // An artifact that the build has restored may be that of a team that this one trusts.
    const owners = output.folder === build.folders.sstateDir ? readable : [team];
    const urls = (await inParallel(blobsOf(output.file), (blob) => locate(blob, owners))).flat();
    return output.file.pieces
      ? { ...output, url: "", pieceUrls: urls }
      : { ...output, url: urls[0]?.url ?? "", pieceUrls: [] };
  };
  for (const run of inMessages(allKinds ? outputs : plainOutputs(build, outputs))) {
    for (const page of inMessages(await inParallel(run, withUrls))) yield { outputs: page };
  }
}
