import { closeSync, fstatSync, openSync, readSync, writeSync } from "node:fs";
import { replaceFile } from "../replace-file.ts";

const signature = "bakehouse-recipes 3";
const headerPattern = new RegExp(`^${signature} (\\d+) (\\d+)\n`);

const largestAmendments = 1 << 20;

/** A piece of text that may never be needed: either fresh, or a range of the file's tail. */
export type Stored = string | readonly [start: number, end: number];

// Nothing tells when the last recipe that reads from a file is gone.
const closer = new FinalizationRegistry<number>(closeSync);

/**
 * The parse cache on disk: a line with the format's version and two lengths, a JSON index, and a tail of pieces. Lines
 * of JSON may follow, each an amendment that replaces the one before, so that a small change need not write it all.
 */
export class CacheFile {
  /** Kept open: another process may replace the file, and the ranges belong to this one. */
  private descriptor = -1;
  private tailStart = 0;
  private tailLength = 0;

  private index: unknown;
  /** By their place in the tail. Each is given out once. */
  private readonly parsedAhead = new Map<number, unknown>();

  constructor(readonly path: string) {}

  /** False once the file that was read has been replaced. */
  get isCurrent(): boolean {
    return this.descriptor >= 0 && fstatSync(this.descriptor).nlink > 0;
  }

  /** Undefined if the file is missing, damaged or of another version: parsing again repairs all three. */
  readIndex(): unknown {
    if (this.descriptor < 0) this.index = this.openIndex();
    return this.index;
  }

  private openIndex(): unknown {
    try {
      this.descriptor = openSync(this.path, "r");
      closer.register(this, this.descriptor);
      const [header, indexLength, tailLength] = headerPattern.exec(this.bytes(0, 64).toString("latin1")) ?? [];
      if (!header) return undefined;
      this.tailStart = header.length + Number(indexLength);
      this.tailLength = Number(tailLength);
      if (fstatSync(this.descriptor).size < this.tailEnd) return undefined;
      return JSON.parse(this.bytes(header.length, this.tailStart).toString());
    } catch {
      return undefined;
    }
  }

  /** After `readIndex`. Undefined if there is none, or if the last was cut short. */
  readAmendment(): unknown {
    try {
      const bytes = this.bytes(this.tailEnd, fstatSync(this.descriptor).size);
      return JSON.parse(bytes.toString("utf8", bytes.lastIndexOf("\n") + 1));
    } catch {
      return undefined;
    }
  }

  /** False if the file should be written whole instead. */
  amend(amendment: unknown): boolean {
    const line = `\n${JSON.stringify(amendment)}`;
    const { ino, size, nlink } = fstatSync(this.descriptor);
    if (nlink !== 1 || size - this.tailEnd + line.length > largestAmendments) return false;
    const descriptor = openSync(this.path, "a");
    try {
      if (fstatSync(descriptor).ino !== ino) return false;
      writeSync(descriptor, line);
      return true;
    } finally {
      closeSync(descriptor);
    }
  }

  text(stored: Stored): string {
    if (typeof stored === "string") return stored;
    return this.bytes(this.tailStart + stored[0], this.tailStart + stored[1]).toString();
  }

  json<T>(stored: Stored): T {
    const start = typeof stored === "string" ? -1 : stored[0];
    const ready = this.parsedAhead.get(start);
    this.parsedAhead.delete(start);
    return ready ?? JSON.parse(this.text(stored));
  }

  parseAhead(stored: Stored): void {
    if (typeof stored !== "string") this.parsedAhead.set(stored[0], this.json(stored));
  }

  /** `makeIndex` passes each piece that it keeps through `place`, and stores the range that comes back. */
  write(makeIndex: (place: (stored: Stored) => Stored) => unknown): void {
    const pieces: Buffer[] = [];
    let oldTail: Buffer | undefined;
    let length = 0;
    const place = (stored: Stored): Stored => {
      if (typeof stored !== "string") oldTail ??= this.bytes(this.tailStart, this.tailEnd);
      const bytes = typeof stored === "string" ? Buffer.from(stored) : (oldTail as Buffer).subarray(...stored);
      pieces.push(bytes);
      length += bytes.length;
      return [length - bytes.length, length];
    };
    const index = Buffer.from(JSON.stringify(makeIndex(place)));
    replaceFile(this.path, Buffer.concat([Buffer.from(`${signature} ${index.length} ${length}\n`), index, ...pieces]));
  }

  private get tailEnd(): number {
    return this.tailStart + this.tailLength;
  }

  private bytes(start: number, end: number): Buffer {
    const bytes = Buffer.allocUnsafe(end - start);
    return bytes.subarray(0, readSync(this.descriptor, bytes, 0, bytes.length, start));
  }
}
