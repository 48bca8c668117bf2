import { Readable } from "node:stream";
import { buffer } from "node:stream/consumers";
import { type Blob, DamagedBlobError } from "../blob.ts";
import type { BlobStore } from "../blob-store.ts";
import { type Content, extentsOf, type Pieces } from "./content.ts";
import { CHUNK_BYTES, cutExtents } from "./extents.ts";

type ReadBlob = (blob: Blob) => Promise<Readable>;

function* zeroes(length: number): Generator<Buffer> {
  const chunk = Buffer.alloc(Math.min(length, CHUNK_BYTES));
  for (let left = length; left > 0; left -= chunk.length) yield chunk.subarray(0, left);
}

async function* join(pieces: Pieces, read: ReadBlob): AsyncGenerator<Buffer> {
  const map = pieces.extents && (await buffer(await read(pieces.extents)));
  const sizes = pieces.parts.map(({ size }) => size);
  const runs = cutExtents(extentsOf(pieces, map), sizes);
  let position = 0;
  for (const [index, part] of pieces.parts.entries()) {
    const ahead = (runs[index] ?? []).values();
    let left = 0;
    for await (let chunk of (await read(part)) as AsyncIterable<Buffer>) {
      while (chunk.length > 0) {
        if (left === 0) {
          const next = ahead.next();
          if (next.done) throw new DamagedBlobError(part.digest, "is longer than recorded");
          const [offset, length] = next.value;
          yield* zeroes(offset - position);
          [position, left] = [offset, length];
        }
        const taken = Math.min(left, chunk.length);
        yield chunk.subarray(0, taken);
        [chunk, left, position] = [chunk.subarray(taken), left - taken, position + taken];
      }
    }
  }
  yield* zeroes(pieces.size - position);
}

/** A stored file from its first byte to its last, with zeroes for holes. Damage fails it with `DamagedBlobError`. */
export function readContent(store: BlobStore, team: string, { blob, pieces }: Content): Readable {
  const read: ReadBlob = async ({ digest }) => {
    const stream = await store.read(team, digest);
    if (!stream) throw new DamagedBlobError(digest, "is missing from the store");
    return stream;
  };
  const whole = pieces ?? { size: blob?.size ?? 0, parts: blob ? [blob] : [], extents: undefined };
  return Readable.from(join(whole, read), { objectMode: false });
}
