import { createHash } from "node:crypto";
import { createReadStream, readFileSync } from "node:fs";
import { resolve } from "node:path";
import { Readable } from "node:stream";
import { type Blob, blobOfStream, type LocalBlob, localBlobOf } from "../blob.ts";
import { DigestCache } from "./digest-cache.ts";
import {
  encodeManifest,
  type Manifest,
  measure,
  type Pack,
  packBlob,
  SNAPSHOT_FORMAT,
  SnapshotError,
  type SnapshotLimits,
} from "./manifest.ts";
import { type Tree, walk } from "./walk.ts";

/** A file that the snapshot has though the disk does not. It replaces a real one at its path. */
export interface ExtraFile {
  readonly path: string;
  readonly content: Buffer | string;
  readonly mode?: number;
}

export interface ScanOptions {
  /** Files, links or folders. One that does not exist is left out; one inside an excluded folder is taken. */
  readonly roots: readonly string[];
  /** Paths to leave out with all that is under them, or a test for such paths. */
  readonly excluded?: readonly string[] | ((path: string) => boolean);
  readonly extraFiles?: readonly ExtraFile[];
  readonly cacheFile?: string;
  readonly limits?: SnapshotLimits;
}

export interface Snapshot {
  readonly manifest: Blob;
  /** The manifest among them. */
  readonly blobs: LocalBlob[];
  readonly files: number;
  readonly bytes: number;
  /** A link is stored as it is. What it points to is in the snapshot only if a root holds that too. */
  readonly links: Manifest["links"];
}

type Files = Tree["files"];

const LARGE_FILE_BYTES = 1024 ** 2;
export const MAX_PACK_BYTES = 8 * 1024 ** 2;
const MEAN_FILES_IN_PACK = 256;
/** A file written twice within one tick of the file system's clock looks unchanged. */
const SETTLING_MILLISECONDS = 2_000;

/** Depends on the path alone, so that an added or edited file changes one pack and not all that follow. */
function endsPack(path: string): boolean {
  let hash = 0x811c9dc5;
  for (let index = 0; index < path.length; index++) hash = Math.imul(hash ^ path.charCodeAt(index), 0x01000193);
  return (hash >>> 8) % MEAN_FILES_IN_PACK === 0;
}

function* groupIntoPacks(files: Files): Iterable<Files> {
  let group: Files = [];
  let bytes = 0;
  for (const file of files) {
    if (file.stats.size >= LARGE_FILE_BYTES) {
      yield [file];
      continue;
    }
    group.push(file);
    bytes += file.stats.size;
    if (endsPack(file.path) || bytes >= MAX_PACK_BYTES - LARGE_FILE_BYTES) {
      yield group;
      [group, bytes] = [[], 0];
    }
  }
  if (group.length > 0) yield group;
}

async function* contentsOf(files: Files): AsyncIterable<Buffer> {
  const changed = (path: string) => new SnapshotError(`${path} changed while it was being read. Try again`);
  const small: Buffer[] = [];
  for (const { path, stats } of files) {
    if (stats.size >= LARGE_FILE_BYTES) {
      const stream = createReadStream(path);
      yield* stream;
      if (stream.bytesRead !== stats.size) throw changed(path);
    } else {
      const content = readFileSync(path);
      if (content.length !== stats.size) throw changed(path);
      small.push(content);
    }
  }
  if (small.length > 0) yield Buffer.concat(small);
}

async function digestOfPack(files: Files, cache: DigestCache, startTime: number): Promise<string> {
  const facts = files.map(({ path, stats }) => `${path}\0${stats.size} ${stats.mtimeMs} ${stats.ctimeMs} ${stats.ino}`);
  const signature = createHash("sha256").update(facts.join("\0")).digest("base64");
  const digest = cache.get(signature) ?? (await blobOfStream(contentsOf(files))).digest;
  if (files.every(({ stats }) => stats.ctimeMs < startTime - SETTLING_MILLISECONDS)) cache.keep(signature, digest);
  return digest;
}

async function scan(options: ScanOptions, startTime: number): Promise<Snapshot> {
  const { excluded = [], extraFiles = [] } = options;
  const replaced = new Set(extraFiles.map((file) => resolve(file.path)));
  const excludedPaths = new Set(typeof excluded === "function" ? [] : excluded.map((path) => resolve(path)));
  const isExcluded = typeof excluded === "function" ? excluded : (path: string) => excludedPaths.has(path);
  const roots = [...new Set(options.roots.map((root) => resolve(root)))].sort();
  if (roots.includes("/")) throw new SnapshotError("A snapshot cannot hold the whole file system");
  const tree = walk(roots, isExcluded, options.limits);

  const cache = new DigestCache(options.cacheFile);
  const packs: Pack[] = [];
  const blobs: LocalBlob[] = [];
  for (const files of groupIntoPacks(tree.files.filter((file) => !replaced.has(file.path)))) {
    const pack: Pack = {
      digest: await digestOfPack(files, cache, startTime),
      files: files.map(({ path, stats }) => [path, stats.size, stats.mode & 0o777, Math.floor(stats.mtimeMs) / 1000]),
    };
    packs.push(pack);
    blobs.push({ ...packBlob(pack), open: () => Readable.from(contentsOf(files), { objectMode: false }) });
  }
  cache.save();
  for (const { path, content, mode = 0o644 } of extraFiles) {
    const blob = localBlobOf(Buffer.from(content));
    packs.push({ digest: blob.digest, files: [[resolve(path), blob.size, mode, 0]] });
    blobs.push(blob);
  }

  const links = tree.links.filter(([path]) => !replaced.has(path));
  const outside = [...replaced].filter((path) => !roots.some((root) => `${path}/`.startsWith(`${root}/`)));
  const manifest = { format: SNAPSHOT_FORMAT, roots: [...roots, ...outside], folders: tree.folders, links, packs };
  const encoded = localBlobOf(encodeManifest(manifest));
  const distinct = new Map([...blobs, encoded].map((blob) => [blob.digest, blob]));
  const { files, bytes } = measure(manifest);
  return {
    manifest: { digest: encoded.digest, size: encoded.size },
    blobs: [...distinct.values()],
    files,
    bytes,
    links,
  };
}

/** Describes files on this machine as a few blobs: small files share packs, so that thousands move in one request. */
export async function scanSnapshot(options: ScanOptions, now: number = Date.now()): Promise<Snapshot> {
  try {
    return await scan(options, now);
  } catch (error) {
    const { code, path } = error as NodeJS.ErrnoException;
    throw code && path ? new SnapshotError(`Cannot read ${path} for the snapshot (${code})`) : error;
  }
}
