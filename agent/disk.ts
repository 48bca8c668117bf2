import { statfsSync } from "node:fs";
import type { JobResult } from "../engine/run/contracts.ts";
import type { DiskSpace } from "../proto/generated/bakehouse/v1/agents.ts";

/** OpenEmbedded's own monitor stops tasks at the same mark. */
export const DEFAULT_RESERVE_BYTES = 1024 ** 3;
const RESERVES_KEPT_FREE = 4;
const FULL_BYTES = 16 * 1024 ** 2;

/** The file system of the agent's work folder. */
export class Disk {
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
      return { freeBytes, totalBytes: blocks * bsize, low: freeBytes < this.reserveBytes };
    } catch {
      return undefined;
    }
  }

  /** Whatever is only kept to save time should go now, well before tasks lack room. */
  isTight(): boolean {
    return (this.measure()?.freeBytes ?? 0) < RESERVES_KEPT_FREE * this.reserveBytes;
  }

  /** Tools remove what they could not finish, so the disk need not be full still. Their words alone may be about an image. */
  explains({ succeeded, logTail = "" }: JobResult): boolean {
    const space = succeeded ? undefined : this.measure();
    if (!space?.low) return false;
    return space.freeBytes < FULL_BYTES || /No space left on device|Disk quota exceeded/.test(logTail);
  }
}
