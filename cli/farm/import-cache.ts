import { existsSync, openSync, readdirSync, statSync } from "node:fs";
import { join, resolve } from "node:path";
import { UserError } from "../../engine/errors.ts";
import type { File } from "../../proto/generated/bakehouse/v1/blobs.ts";
import { CacheServiceService } from "../../proto/generated/bakehouse/v1/cache.ts";
import { type LocalBlob, MAX_BLOB_BYTES } from "../../store/blob.ts";
import { describeContent, lengthOf } from "../../store/files/content.ts";
import { hashesInName, isRelativePath } from "../../store/relative-path.ts";
import type { FarmClient } from "./farm-client.ts";
import { uploadNew } from "./upload.ts";

export type CacheKind = "sstate" | "downloads";

export interface Imported {
  readonly folder: string;
  readonly kind: CacheKind;
  files: number;
  bytes: number;
  uploadedBytes: number;
  readonly leftOut: { path: string; reason: string }[];
}

/** A batch's URLs must be used within their hour, also on a slow line. */
const BATCH_FILES = 500;
const BATCH_BYTES = 1024 ** 3;
const BOOKKEEPING = /\.(done|lock|tmp|partial)$|_bad-checksum_/;
/** Clones and checkouts are folders, and the farm shares single files. */
const CLONE_FOLDERS = ["git2", "gitsm", "svn", "hg", "cvs", "bzr", "osc", "repo", "p4", "clearcase", "gitannex"];

function listFiles(top: string, below = ""): string[] {
  return readdirSync(join(top, below), { withFileTypes: true }).flatMap((entry) => {
    const path = join(below, entry.name);
    if (!entry.isDirectory()) return BOOKKEEPING.test(entry.name) ? [] : [path];
    return CLONE_FOLDERS.includes(path) ? [] : listFiles(top, path);
  });
}

function whyNot(folder: string, kind: CacheKind, path: string): string | undefined {
  const stats = statSync(join(folder, path), { throwIfNoEntry: false });
  if (!stats?.isFile()) return "it is not a file, or a link to one";
  if (kind === "downloads" && stats.size > MAX_BLOB_BYTES) return `it has over ${MAX_BLOB_BYTES / 1024 ** 3} GiB`;
  if (!isRelativePath(path)) return "its name is too long";
  if (kind === "sstate") return hashesInName(path).length > 0 ? undefined : "its name has no hash";
  return stats.size > 0 ? undefined : "it is empty";
}

async function importPaths(farm: FarmClient, result: Imported, paths: readonly string[]): Promise<void> {
  const { folder, kind } = result;
  let files: File[] = [];
  const blobs = new Map<string, LocalBlob>();
  const send = async () => {
    result.uploadedBytes += (await uploadNew(farm, [...blobs.values()], () => {})).bytes;
    await farm.call(CacheServiceService.importFiles, { sstate: [], downloads: [], [kind]: files });
    files = [];
    blobs.clear();
  };
  let sentBytes = 0;
  for (const path of paths) {
    const reason = whyNot(folder, kind, path);
    if (reason) {
      result.leftOut.push({ path, reason });
      continue;
    }
    const content = await describeContent(() => openSync(join(folder, path), "r"), { whole: kind === "downloads" });
    if (!content) throw new UserError(`${join(folder, path)} changed while it was being read. Try again.`);
    for (const blob of content.blobs) blobs.set(blob.digest, blob);
    files.push({ path, blob: content.blob, pieces: content.pieces, mode: 0o644, linkTarget: "" });
    result.files++;
    result.bytes += lengthOf(content);
    if (files.length < BATCH_FILES && result.bytes - sentBytes < BATCH_BYTES) continue;
    await send();
    sentBytes = result.bytes;
  }
  if (files.length > 0) await send();
}

/** Uploads what the team lacks of a folder, and records all of it. It may be run again, and after a break. */
export async function importFolder(farm: FarmClient, given: string, chosen?: CacheKind): Promise<Imported> {
  const folder = resolve(given);
  try {
    const paths = listFiles(folder).sort();
    const hashed = paths.filter((path) => hashesInName(path).length > 0);
    const kind = chosen ?? (hashed.length * 2 > paths.length ? "sstate" : "downloads");
    const clones = CLONE_FOLDERS.filter((name) => existsSync(join(folder, name)));
    const reason = "it holds clones; BB_GENERATE_MIRROR_TARBALLS makes files of them";
    const leftOut = clones.map((name) => ({ path: `${name}/`, reason }));
    const result = { folder, kind, files: 0, bytes: 0, uploadedBytes: 0, leftOut };
    await importPaths(farm, result, paths);
    return result;
  } catch (error) {
    const { code, path } = error as NodeJS.ErrnoException;
    throw code && path ? new UserError(`Cannot read ${path} (${code})`) : error;
  }
}
