// A backup is gzipped lines of JSON: a header, the values, the journals in pieces, and an end.
import { pipeline as chain, type Readable, type Writable } from "node:stream";
import { pipeline } from "node:stream/promises";
import { createGunzip, createGzip } from "node:zlib";
import { z } from "zod";
import { StateError } from "../state/state.ts";

const FORMAT = 1;
const NEWLINE = 10;

export type BackupItem =
  { readonly key: string; readonly value: Buffer } | { readonly journal: string; readonly entries: readonly Buffer[] };

const bytes = z.string().transform((text) => Buffer.from(text, "base64"));
const header = z.object({ bakehouseBackup: z.number() });
const laterLine = z.union([
  z.object({ key: z.string().min(1), value: bytes }),
  z.object({ journal: z.string().min(1), entries: z.array(bytes).min(1) }),
  z.object({ end: z.number() }),
]);

export function writeBackup(items: AsyncIterable<BackupItem>, output: Writable): Promise<void> {
  const line = (value: object) => `${JSON.stringify(value)}\n`;
  async function* lines() {
    yield line({ bakehouseBackup: FORMAT });
    let count = 0;
    for await (const item of items) {
      count++;
      if ("key" in item) yield line({ ...item, value: item.value.toString("base64") });
      else yield line({ ...item, entries: item.entries.map((entry) => entry.toString("base64")) });
    }
    yield line({ end: count });
  }
  return pipeline(lines, createGzip(), output);
}

async function* parsedLines(input: Readable): AsyncIterable<unknown> {
  let pieces: Buffer[] = [];
  for await (let chunk of chain(input, createGunzip(), () => {}) as AsyncIterable<Buffer>) {
    for (let end = chunk.indexOf(NEWLINE); end >= 0; end = chunk.indexOf(NEWLINE)) {
      yield JSON.parse(Buffer.concat([...pieces, chunk.subarray(0, end)]).toString());
      pieces = [];
      chunk = chunk.subarray(end + 1);
    }
    pieces.push(chunk);
  }
}

/** Damage may show only after the last item, as a `StateError`. */
export async function* readBackup(input: Readable): AsyncIterable<BackupItem> {
  let [count, expected] = [-1, Number.NaN];
  try {
    for await (const line of parsedLines(input)) {
      if (count < 0) {
        const format = header.parse(line).bakehouseBackup;
        if (format !== FORMAT) throw new StateError(`The backup has format ${format}; this Bakehouse knows ${FORMAT}`);
        count = 0;
        continue;
      }
      const item = laterLine.parse(line);
      if ("end" in item) expected = item.end;
      else {
        count++;
        yield item;
      }
    }
  } catch (error) {
    if (error instanceof StateError || (error as NodeJS.ErrnoException).syscall) throw error;
    throw new StateError(count < 0 ? "That is not a backup of a farm" : `The backup is damaged after ${count} records`);
  }
  if (count !== expected) throw new StateError("The backup is cut short");
}
