import { statfsSync } from "node:fs";
import type { JobResult } from "../engine/run/contracts.ts";
import type { DiskSpace } from "../proto/generated/bakehouse/v1/agents.ts";

/** OpenEmbedded's own monitor stops tasks at the same mark. */
export const DEFAULT_RESERVE_BYTES = 1024 ** 3;
const RESERVES_KEPT_FREE = 4;
const FULL_BYTES = 16 * 1024 ** 2;
const WATCH_MILLISECONDS = 250;
/** After one of its jobs has failed, `make` waits for the others. */
const REMEMBERED_MILLISECONDS = 10 * 60_000;

/** The file system of the agent's work folder. */
export class Disk {
  private lastShort = -Infinity;

  constructor(
    private readonly folder: string,
    private readonly reserveBytes = DEFAULT_RESERVE_BYTES,
  ) {}

  /** Undefined if the folder has been taken away. */
  measure(): DiskSpace | undefined {
    try {
      const { bavail, blocks, bsize, files, ffree } = statfsSync(this.folder);
      // A file system that counts no inodes reports none.
      const freeBytes = files > 0 && ffree === 0 ? 0 : bavail * bsize;
      // A small reserve can fill and clear between two looks.
      if (freeBytes < Math.max(this.reserveBytes, DEFAULT_RESERVE_BYTES)) this.lastShort = performance.now();
      return { freeBytes, totalBytes: blocks * bsize, low: freeBytes < this.reserveBytes };
    } catch {
      return undefined;
    }
  }

  /** Whatever is only kept to save time should go now, well before tasks lack room. */
  isTight(): boolean {
    return (this.measure()?.freeBytes ?? 0) < RESERVES_KEPT_FREE * this.reserveBytes;
  }

  /** Looks often enough to see a disk that a task fills and then clears. Does not keep the process alive. */
  watch(): void {
    setInterval(() => this.measure(), WATCH_MILLISECONDS).unref();
  }

  /** Tools remove what they could not finish, so the disk need not be full still. Their words alone may be about an image. */
  explains({ succeeded, logTail = "" }: JobResult): boolean {
    const space = succeeded ? undefined : this.measure();
    if (!space) return false;
    if ((space.low && space.freeBytes < FULL_BYTES) || logTail.includes("Disk quota exceeded")) return true;
    return (
      performance.now() - this.lastShort < REMEMBERED_MILLISECONDS && /No space left on device|ENOSPC/.test(logTail)
    );
  }
}
