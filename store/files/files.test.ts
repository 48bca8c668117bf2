import * as fs from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { Readable } from "node:stream";
import { buffer } from "node:stream/consumers";
import fc from "fast-check";
import { afterAll, expect, test } from "vitest";
import { DamagedBlobError } from "../blob.ts";
import { assemble } from "./assemble.ts";
import { describeContent } from "./content.ts";
import { encodeExtents, findExtents } from "./extents.ts";
import { nameOf, onDisk } from "./file-name.ts";
import { readContent } from "./read-content.ts";

const BLOCK = 4096;
const scratch = fs.mkdtempSync(join(tmpdir(), "files-"));
afterAll(() => fs.rmSync(scratch, { recursive: true }));

/** Each block is a hole (null) or filled with that byte. */
async function stored(blocks, tail = 0) {
  const folder = fs.mkdtempSync(join(scratch, "case-"));
  const source = join(folder, "source");
  const descriptor = fs.openSync(source, "w");
  for (const [at, byte] of blocks.entries()) {
    if (byte !== null) fs.writeSync(descriptor, Buffer.alloc(BLOCK, byte), 0, BLOCK, at * BLOCK);
  }
  fs.ftruncateSync(descriptor, blocks.length * BLOCK + tail);
  fs.closeSync(descriptor);
  const content = await describeContent(() => fs.openSync(source, "r"), { partBytes: 1.5 * BLOCK });
  const blobs = new Map();
  for (const blob of content.blobs) blobs.set(blob.digest, await buffer(blob.open()));
  const fetch = async ({ digest }, target) => fs.writeFileSync(target, blobs.get(digest));
  return { folder, source, copy: join(folder, "copy"), content, blobs, fetch };
}

function layoutOf(path) {
  const descriptor = fs.openSync(path, "r");
  const { extents } = findExtents(descriptor);
  fs.closeSync(descriptor);
  return { extents, bytes: fs.readFileSync(path).toString("base64") };
}

test("any name comes back byte for byte", () => {
  const part = fc.oneof(fc.uint8Array(), fc.constantFrom("é", "\u{10fe80}", "\ufffd").map(Buffer.from));
  const survives = (parts) => {
    const bytes = Buffer.concat(parts);
    return Buffer.from(onDisk(Buffer.from(nameOf(bytes)).toString())).equals(bytes);
  };
  fc.assert(fc.property(fc.array(part), survives), { seed: 1 });
  expect(nameOf(Buffer.from("grüße"))).toBe("grüße");
});

test("a file keeps its bytes and its holes, and written zeroes stay data", async () => {
  const blocks = fc.array(fc.constantFrom(null, null, 0, 1, 2), { minLength: 2, maxLength: 12 });
  const survives = async (layout, tail) => {
    const { source, copy, content, blobs, fetch } = await stored(layout, tail);
    await assemble(copy, content.pieces, fetch);
    expect(layoutOf(copy)).toEqual(layoutOf(source));
    const store = { read: async (_team, digest) => Readable.from([blobs.get(digest)]) };
    expect((await buffer(readContent(store, "team", content))).equals(fs.readFileSync(source))).toBe(true);
  };
  await fc.assert(fc.asyncProperty(blocks, fc.constantFrom(0, 7), survives), { seed: 1, numRuns: 40 });
});

test("a broken download leaves no file, and the next one fetches only what is missing", async () => {
  const { folder, source, copy, content, fetch } = await stored([1, 2, 3, 0, 0, 0]);
  const { parts } = content.pieces;
  const broken = (blob, target) =>
    blob === parts[0] || blob === parts[1] ? fetch(blob, target) : Promise.reject(new Error("cut"));
  await expect(assemble(copy, content.pieces, broken)).rejects.toThrow("cut");
  expect(fs.existsSync(copy)).toBe(false);
  const fetched = [];
  await assemble(copy, content.pieces, (blob, target) => fetched.push(blob) && fetch(blob, target));
  expect(fetched).toEqual(parts.slice(2));
  expect(layoutOf(copy)).toEqual(layoutOf(source));
  expect(fs.readdirSync(folder).sort()).toEqual(["copy", "source"]);
});

test("a map that reaches beyond its file is damage", async () => {
  const { copy, content, blobs, fetch } = await stored([1, null]);
  blobs.set(content.pieces.extents.digest, encodeExtents([[2 * BLOCK, BLOCK]]));
  await expect(assemble(copy, content.pieces, fetch)).rejects.toThrow(DamagedBlobError);
});
