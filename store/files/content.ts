// How a regular file's bytes lie in blobs.
import { closeSync } from "node:fs";
import { Readable } from "node:stream";
import { type Blob, blobOf, blobOfStream, DamagedBlobError, type LocalBlob, localBlobOf } from "../blob.ts";
import {
  cutExtents,
  dataBytes,
  decodeExtents,
  type Extent,
  encodeExtents,
  findExtents,
  readExtents,
} from "./extents.ts";

/** A large file, or one with holes. */
export interface Pieces {
  readonly size: number;
  /** Its data without the holes, end to end. */
  readonly parts: Blob[];
  /** Where that data lies. Absent if there are no holes. */
  readonly extents: Blob | undefined;
}

/** One of the two is set. For a link or a folder neither is. */
export interface Content {
  readonly blob?: Blob | undefined;
  readonly pieces?: Pieces | undefined;
}

/** A broken upload loses no more than one part. */
export const PART_BYTES = 64 * 1024 ** 2;
/** Parts grow beyond this many, so that a file's description fits in a message. */
export const MOST_PARTS = 1_000;

export function blobsOf({ blob, pieces }: Content): Blob[] {
  if (!pieces) return blob ? [blob] : [];
  return pieces.extents ? [...pieces.parts, pieces.extents] : [...pieces.parts];
}

export const hasContent = ({ blob, pieces }: Content): boolean => Boolean(blob ?? pieces);
export const lengthOf = ({ blob, pieces }: Content): number => pieces?.size ?? blob?.size ?? 0;
export const storedBytes = (content: Content): number => blobsOf(content).reduce((sum, { size }) => sum + size, 0);

/** Equal for contents that are stored alike. */
export function contentKey(content: Content): string {
  if (!content.pieces) return content.blob?.digest ?? "";
  return blobOf(Buffer.from([content.pieces.size, ...blobsOf(content).map(({ digest }) => digest)].join())).digest;
}

/** `map` has the bytes of `pieces.extents`. */
export function extentsOf({ size, parts, extents }: Pieces, map: Buffer | undefined): Extent[] {
  const data = parts.reduce((sum, part) => sum + part.size, 0);
  const found = decodeExtents(map ?? encodeExtents([[0, size]]), size, data);
  if (!found) throw new DamagedBlobError((extents ?? parts[0])?.digest ?? "", "does not fit its file");
  return found;
}

async function* readFrom(open: () => number | undefined, extents: readonly Extent[]): AsyncGenerator<Buffer> {
  const descriptor = open();
  if (descriptor === undefined) return;
  try {
    yield* readExtents(descriptor, extents);
  } finally {
    closeSync(descriptor);
  }
}

export interface LocalContent extends Content {
  readonly blobs: LocalBlob[];
}

/**
 * Reads a file through. `open` gives a new descriptor, or undefined once the file has gone: its blobs then read as
 * empty, and so do not match their digests. With `whole` the file is one blob, whose digest is its checksum.
 */
export async function describeContent(
  open: () => number | undefined,
  { whole = false, partBytes = PART_BYTES } = {},
): Promise<LocalContent | undefined> {
  const descriptor = open();
  if (descriptor === undefined) return undefined;
  const describe = async (run: readonly Extent[]): Promise<LocalBlob> => ({
    ...(await blobOfStream(readExtents(descriptor, run))),
    open: () => Readable.from(readFrom(open, run), { objectMode: false }),
  });
  const plain = ({ digest, size }: Blob): Blob => ({ digest, size });
  try {
    const { size, extents } = findExtents(descriptor);
    const data = dataBytes(extents);
    if (whole || (data === size && size <= partBytes)) {
      const blob = await describe([[0, size]]);
      return { blob: plain(blob), blobs: [blob] };
    }
    const step = Math.max(partBytes, Math.ceil(data / MOST_PARTS));
    const sizes = Array.from({ length: Math.ceil(data / step) }, () => step);
    const parts: LocalBlob[] = [];
    for (const run of cutExtents(extents, sizes)) parts.push(await describe(run));
    // A task has cut it short meanwhile.
    if (parts.reduce((sum, part) => sum + part.size, 0) !== data) return undefined;
    const map = data === size ? undefined : localBlobOf(encodeExtents(extents));
    return {
      pieces: { size, parts: parts.map(plain), extents: map && plain(map) },
      blobs: map ? [...parts, map] : parts,
    };
  } finally {
    closeSync(descriptor);
  }
}
