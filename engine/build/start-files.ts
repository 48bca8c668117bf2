// What handlers of `BuildStarted` write is one for the build, such as SPDX's record of it. Each agent fires the event
// too, to set its folder up, and then takes the planner's files in place of its own.
import { createHash } from "node:crypto";
import { existsSync, lstatSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import type { Configuration } from "../config/configuration.ts";
import { UserError } from "../errors.ts";

export interface StartFile {
  readonly path: string;
  readonly digest: string;
  /** In Base64. Absent beyond the limit: an agent's own file must then be the same. */
  readonly content?: string;
  /** A handler wrote it for an earlier build of this planner, and left it alone now. */
  readonly isOld?: boolean;
}

const MOST_CONTENT_BYTES = 256 * 1024;
const ENTRY_BYTES = 100;
const MOST_FILES = 5_000;

const written = new Set<string>();
const digestOf = (bytes: Buffer) => createHash("sha256").update(bytes).digest("base64url");

function list(folder: string, besides: ReadonlySet<string>, found: Map<string, string>): void {
  if (besides.has(folder) || !existsSync(folder)) return;
  for (const entry of readdirSync(folder, { withFileTypes: true })) {
    const path = join(folder, entry.name);
    if (entry.isDirectory()) list(path, besides, found);
    const stats = entry.isFile() ? lstatSync(path, { bigint: true, throwIfNoEntry: false }) : undefined;
    if (stats) found.set(path, `${stats.size} ${stats.ctimeNs}`);
  }
}

/** The files that `start` writes under `TMPDIR` and `DEPLOY_DIR`. */
export function recordStartFiles({ multiconfigs }: Configuration, start: () => void): StartFile[] {
  const values = (...names: string[]) =>
    [...multiconfigs.values()].flatMap((d) => names.flatMap((n) => d.get(n) || []));
  const caches = new Set(values("CACHE", "PERSISTENT_DIR", "DL_DIR", "SSTATE_DIR"));
  const survey = () => {
    const found = new Map<string, string>();
    for (const folder of new Set(values("TMPDIR", "DEPLOY_DIR"))) list(folder, caches, found);
    return found;
  };
  const before = survey();
  start();
  const after = survey();
  const isNew = (path: string) => after.get(path) !== before.get(path);
  for (const path of after.keys()) if (isNew(path)) written.add(path);
  const deployed = values("DEPLOY_DIR");
  const rank = (path: string) => Number(!isNew(path)) * 2 + Number(!deployed.some((top) => path.startsWith(`${top}/`)));
  const sizeOf = (path: string) => Number.parseInt(after.get(path) ?? "", 10);
  const paths = [...written].filter((path) => after.has(path));
  let room = MOST_CONTENT_BYTES;
  return paths
    .sort((a, b) => rank(a) - rank(b) || sizeOf(a) - sizeOf(b))
    .slice(0, MOST_FILES)
    .map((path) => {
      const bytes = readFileSync(path);
      const cost = bytes.length + path.length + ENTRY_BYTES;
      const fits = cost <= room;
      if (fits) room -= cost;
      return {
        path,
        digest: digestOf(bytes),
        content: fits ? bytes.toString("base64") : undefined,
        isOld: !isNew(path),
      };
    });
}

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
