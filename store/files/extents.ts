import { fstatSync, read } from "node:fs";
import { promisify } from "node:util";
import { seek } from "./system-calls.ts";

/** A run of a file that holds data. Between two of them is a hole. */
export type Extent = readonly [offset: number, length: number];

export const CHUNK_BYTES = 1024 ** 2;
/** An offset and a length, as big-endian numbers of 64 bits. */
const ENTRY_BYTES = 16;

export const dataBytes = (extents: readonly Extent[]) => extents.reduce((sum, [, length]) => sum + length, 0);

export function findExtents(descriptor: number): { size: number; extents: Extent[] } {
  const { size, blocks } = fstatSync(descriptor);
  if (blocks * 512 >= size) return { size, extents: [[0, size]] };
  const extents: Extent[] = [];
  for (let start = seek(descriptor, 0, "data"); start !== undefined && start < size; ) {
    const end = Math.min(seek(descriptor, start, "hole") ?? size, size);
    extents.push([start, end - start]);
    start = seek(descriptor, Math.max(end, start + 1), "data");
  }
  return { size, extents };
}

export function encodeExtents(extents: readonly Extent[]): Buffer {
  const bytes = Buffer.alloc(extents.length * ENTRY_BYTES);
  for (const [index, number] of extents.flat().entries()) bytes.writeBigUInt64BE(BigInt(number), index * 8);
  return bytes;
}

/** Undefined unless they are in order, lie within `size` and hold `data` bytes. */
export function decodeExtents(bytes: Buffer, size: number, data: number): Extent[] | undefined {
  if (bytes.length % ENTRY_BYTES !== 0) return undefined;
  const extents: Extent[] = [];
  for (let at = 0, end = 0; at < bytes.length; at += ENTRY_BYTES) {
    const [offset, length] = [Number(bytes.readBigUInt64BE(at)), Number(bytes.readBigUInt64BE(at + 8))];
    if (offset < end || offset + length > size) return undefined;
    extents.push([offset, length]);
    end = offset + length;
  }
  return dataBytes(extents) === data ? extents : undefined;
}

/** Cuts the data into consecutive runs of these sizes, and says where each lies in the file. */
export function cutExtents(extents: readonly Extent[], sizes: readonly number[]): Extent[][] {
  let [index, used] = [0, 0];
  return sizes.map((size) => {
    const run: Extent[] = [];
    for (let left = size; left > 0 && index < extents.length; ) {
      const [offset, length] = extents[index] as Extent;
      const taken = Math.min(left, length - used);
      run.push([offset + used, taken]);
      left -= taken;
      used += taken;
      if (used === length) [index, used] = [index + 1, 0];
    }
    return run;
  });
}

const readAt = promisify(read);

/** Ends early where the file does. */
export async function* readExtents(descriptor: number, extents: readonly Extent[]): AsyncGenerator<Buffer> {
  for (const [offset, length] of extents) {
    for (let done = 0; done < length; ) {
      const chunk = Buffer.allocUnsafe(Math.min(CHUNK_BYTES, length - done));
      const { bytesRead } = await readAt(descriptor, chunk, 0, chunk.length, offset + done);
      if (bytesRead === 0) return;
      done += bytesRead;
      yield chunk.subarray(0, bytesRead);
    }
  }
}
