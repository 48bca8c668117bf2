import {
  appendFileSync,
  closeSync,
  fchmodSync,
  fstatSync,
  mkdirSync,
  openSync,
  readSync,
  realpathSync,
  statSync,
} from "node:fs";
import { dirname } from "node:path";
import { UserError } from "../errors.ts";
import { replaceFile } from "../replace-file.ts";

const VERSION = 1;
const READ_SIZE = 4 * 1024 * 1024;

export interface LineReader {
  /** Another file has taken the place of the one that was read so far. */
  forget(): void;
  take(line: string): void;
}

// The first newline ends whatever a writer that was killed has left half-written.
const encode = (lines: readonly unknown[]) => `\n${lines.map((line) => JSON.stringify(line)).join("\n")}\n`;

/** A file of JSON lines that several processes append to without a lock. */
export class LineFile {
  private descriptor: number;
  private offset = 0;

  constructor(
    private readonly path: string,
    private readonly reader: LineReader,
  ) {
    this.descriptor = this.open();
  }

  append(lines: readonly unknown[]): void {
    this.catchUp();
    appendFileSync(this.descriptor, encode(lines));
    this.catchUp();
  }

  /** `lines` stand for all that has been read. What others have appended since is kept. */
  replace(lines: readonly unknown[]): void {
    const { mode } = fstatSync(this.descriptor);
    replaceFile(realpathSync(this.path), encode([["version", VERSION], ...lines]));
    const late: string[] = [];
    this.readOn(fstatSync(this.descriptor).size, (line) => late.push(line));
    this.catchUp();
    fchmodSync(this.descriptor, mode);
    if (late.length > 0) appendFileSync(this.descriptor, `\n${late.join("\n")}\n`);
  }

  /** Reads the whole lines that have been added since the last time, by any process. */
  catchUp(): void {
    let stats = fstatSync(this.descriptor);
    const named = statSync(this.path, { throwIfNoEntry: false });
    if (named?.ino !== stats.ino || named.dev !== stats.dev) {
      const replacement = this.open();
      closeSync(this.descriptor);
      [this.descriptor, this.offset, stats] = [replacement, 0, fstatSync(replacement)];
      this.reader.forget();
    }
    this.readOn(stats.size, (line) => this.reader.take(line));
  }

  close(): void {
    closeSync(this.descriptor);
  }

  private open(): number {
    let descriptor: number;
    try {
      mkdirSync(dirname(this.path), { recursive: true });
      descriptor = openSync(this.path, "a+");
    } catch (error) {
      throw new UserError(`Cannot keep hash equivalences in ${this.path}: ${(error as NodeJS.ErrnoException).code}`);
    }
    const start = Buffer.alloc(64);
    if (readSync(descriptor, start, 0, start.length, 0) === 0)
      appendFileSync(descriptor, encode([["version", VERSION]]));
    const version = /^\n\["version",(\d+)\]/.exec(start.toString())?.[1];
    if (version === undefined || Number(version) === VERSION) return descriptor;
    closeSync(descriptor);
    throw new UserError(`${this.path} has format ${version}, and this Bakehouse reads ${VERSION}. Use a newer one.`);
  }

  private readOn(size: number, take: (line: string) => void): void {
    for (let most = READ_SIZE; this.offset < size; ) {
      const buffer = Buffer.allocUnsafe(Math.min(most, size - this.offset));
      const length = readSync(this.descriptor, buffer, 0, buffer.length, this.offset);
      const end = buffer.subarray(0, length).lastIndexOf("\n") + 1;
      if (end === 0 && length < most) return;
      if (end === 0) most *= 2;
      for (const line of buffer.toString("utf8", 0, end).split("\n")) if (line) take(line);
      this.offset += end;
    }
  }
}
