import { closeSync, fstatSync, openSync, readSync } from "node:fs";
import { replaceFile } from "../replace-file.ts";

const signature = "bakehouse-recipes 1";
const headerPattern = new RegExp(`^${signature} (\\d+) (\\d+)\n`);

/** A piece of text that may never be needed: either fresh, or a range of the file's tail. */
export type Stored = string | readonly [start: number, end: number];

// Nothing tells when the last recipe that reads from a file is gone.
const closer = new FinalizationRegistry<number>(closeSync);

/** The parse cache on disk: a line with the format's version and two lengths, a JSON index, and a tail of pieces. */
export class CacheFile {
  /** Kept open: another process may replace the file, and the ranges belong to this one. */
  private descriptor = -1;
  private tailStart = 0;
  private tailLength = 0;

  constructor(private readonly path: string) {}

  /** Undefined if the file is missing, damaged or of another version: parsing again repairs all three. */
  readIndex(): unknown {
    try {
      this.descriptor = openSync(this.path, "r");
      closer.register(this, this.descriptor);
      const [header, indexLength, tailLength] = headerPattern.exec(this.bytes(0, 64).toString("latin1")) ?? [];
      if (!header) return undefined;
      this.tailStart = header.length + Number(indexLength);
      this.tailLength = Number(tailLength);
      if (fstatSync(this.descriptor).size !== this.tailStart + this.tailLength) return undefined;
      return JSON.parse(this.bytes(header.length, this.tailStart).toString());
    } catch {
      return undefined;
    }
  }

  text(stored: Stored): string {
    if (typeof stored === "string") return stored;
    return this.bytes(this.tailStart + stored[0], this.tailStart + stored[1]).toString();
  }

  /** `makeIndex` passes each piece that it keeps through `place`, and stores the range that comes back. */
  write(makeIndex: (place: (stored: Stored) => Stored) => unknown): void {
    const pieces: Buffer[] = [];
    let oldTail: Buffer | undefined;
    let length = 0;
    const place = (stored: Stored): Stored => {
      if (typeof stored !== "string") oldTail ??= this.bytes(this.tailStart, this.tailStart + this.tailLength);
      const bytes = typeof stored === "string" ? Buffer.from(stored) : (oldTail as Buffer).subarray(...stored);
      pieces.push(bytes);
      length += bytes.length;
      return [length - bytes.length, length];
    };
    const index = Buffer.from(JSON.stringify(makeIndex(place)));
    replaceFile(this.path, Buffer.concat([Buffer.from(`${signature} ${index.length} ${length}\n`), index, ...pieces]));
  }

  private bytes(start: number, end: number): Buffer {
    const bytes = Buffer.allocUnsafe(end - start);
    return bytes.subarray(0, readSync(this.descriptor, bytes, 0, bytes.length, start));
  }
}
