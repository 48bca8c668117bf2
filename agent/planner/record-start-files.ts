import { existsSync, lstatSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import type { Configuration } from "../../engine/config/configuration.ts";
import { digestOf, MOST_CONTENT_BYTES, type StartFile } from "../../engine/run/start-files.ts";

const ENTRY_BYTES = 100;
const MOST_FILES = 5_000;

/** For any build of this planner. */
const written = new Set<string>();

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
