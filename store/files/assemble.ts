import { randomUUID } from "node:crypto";
import { constants, existsSync, readFileSync, renameSync, rmSync } from "node:fs";
import { type FileHandle, open } from "node:fs/promises";
import { dirname, join } from "node:path";
import pLimit from "p-limit";
import { type Blob, blobOf, blobOfStream, DamagedBlobError } from "../blob.ts";
import { contentKey, extentsOf, type Pieces } from "./content.ts";
import { cutExtents, type Extent, readExtents } from "./extents.ts";
import { onDisk } from "./file-name.ts";
import { seek } from "./system-calls.ts";

const PARTS_AT_ONCE = 4;

/** Puts a blob, verified, at `target`. */
export type FetchBlob = (blob: Blob, target: string) => Promise<void>;

async function copyInto(file: FileHandle, source: string, run: readonly Extent[]): Promise<void> {
  const part = await open(onDisk(source));
  try {
    let taken = 0;
    for (const [offset, length] of run) {
      let position = offset;
      for await (const chunk of readExtents(part.fd, [[taken, length]])) {
        for (let done = 0; done < chunk.length; ) {
          done += (await file.write(chunk, done, chunk.length - done, position + done)).bytesWritten;
        }
        position += chunk.length;
      }
      taken += length;
    }
  } finally {
    await part.close();
  }
}

/**
 * Makes the file at `path`, with its holes. It appears whole or not at all. After a break, what has arrived stays
 * under a hidden name, and the next call fetches only the other parts.
 */
export async function assemble(path: string, pieces: Pieces, fetch: FetchBlob): Promise<void> {
  const name = blobOf(Buffer.from(`${path}\0${contentKey({ pieces })}`)).digest.slice(0, 32);
  const partial = onDisk(join(dirname(path), `.${name}.partial`));
  const withBlob = async <T>(blob: Blob, use: (file: string) => T): Promise<Awaited<T>> => {
    const target = join(dirname(path), `.${randomUUID()}.partial`);
    try {
      await fetch(blob, target);
      return await use(target);
    } finally {
      rmSync(onDisk(target), { force: true });
    }
  };
  const map = pieces.extents && (await withBlob(pieces.extents, (file) => readFileSync(onDisk(file))));
  const sizes = pieces.parts.map(({ size }) => size);
  const runs = cutExtents(extentsOf(pieces, map), sizes);
  const resumes = existsSync(partial);
  const file = await open(partial, constants.O_RDWR | constants.O_CREAT | constants.O_NOFOLLOW, 0o600);
  try {
    await file.truncate(pieces.size);
    const failures: unknown[] = [];
    const bring = async (part: Blob, run: readonly Extent[]) => {
      if (failures.length > 0) return;
      if (resumes && (await hasArrived(file, part, run))) return;
      await withBlob(part, (source) => copyInto(file, source, run));
    };
    const limit = pLimit(PARTS_AT_ONCE);
    await Promise.all(
      pieces.parts.map((part, index) => limit(() => bring(part, runs[index] ?? []).catch((e) => failures.push(e)))),
    );
    if (failures[0] instanceof DamagedBlobError) rmSync(partial, { force: true });
    if (failures.length > 0) throw failures[0];
  } finally {
    await file.close();
  }
  // Otherwise another command that shares the folder has finished the same file.
  if (existsSync(partial) || !existsSync(onDisk(path))) renameSync(partial, onDisk(path));
}

/** Zeroes may have been read from a hole, where the file must have data. */
async function hasArrived(file: FileHandle, part: Blob, run: readonly Extent[]): Promise<boolean> {
  if ((await blobOfStream(readExtents(file.fd, run))).digest !== part.digest) return false;
  return run.every(([offset, length]) => (seek(file.fd, offset, "hole") ?? 0) >= offset + length);
}
