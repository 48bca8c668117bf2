// What handlers of `BuildStarted` write is one for the build, such as SPDX's record of it. Each agent fires the event
// too, to set its folder up, and then takes the planner's files in place of its own.
import { createHash } from "node:crypto";
import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import { UserError } from "../errors.ts";

export interface StartFile {
  readonly path: string;
  readonly digest: string;
  /** In Base64. Absent beyond the limit: an agent's own file must then be the same. */
  readonly content?: string;
  /** A handler wrote it for an earlier build of this planner, and left it alone now. */
  readonly isOld?: boolean;
}

export const MOST_CONTENT_BYTES = 256 * 1024;

export const digestOf = (bytes: Buffer) => createHash("sha256").update(bytes).digest("base64url");

export function adoptStartFiles(files: readonly StartFile[]): void {
  for (const { path, digest, content, isOld } of files) {
    const exists = existsSync(path);
    if (exists ? digestOf(readFileSync(path)) === digest : isOld) continue;
    if (content === undefined) {
      throw new UserError(
        `A handler of BuildStarted writes ${path} differently on each agent. The farm can share only ` +
          `${MOST_CONTENT_BYTES / 1024} KiB of such files: write it in a task.`,
      );
    }
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, Buffer.from(content, "base64"));
  }
}
