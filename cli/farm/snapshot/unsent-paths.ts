// The names of what lies around a snapshot, so that agents can tell when a task looks for one of them.
import { readdirSync } from "node:fs";
import { dirname, join } from "node:path";
import { isPlainPath } from "../../../store/snapshot/manifest.ts";
import { isWithin } from "../build-folders.ts";

/** In all, and for one folder. */
const MOST_BYTES = 64 * 1024;
const MOST_ENTRIES = 500;
/** Where a machine keeps files of its own outside any home. */
const OWN_TOPS = ["/srv", "/mnt", "/media"];
/** These come from the build image, apart from what is sent. */
const SHARED_TOP = /^\/(bin|sbin|lib\w*|etc|dev|proc|sys|run|boot|usr|opt|var|nix|gnu)(\/[^/]*)?$/;

export interface Surroundings {
  /** Sent, or the sandbox's own. */
  readonly known: readonly string[];
  /** Left out on purpose, with all below. */
  readonly ignored: readonly string[];
  /** Folders that every task looks into, so none of their parents may be taken for missed. */
  readonly searched: readonly string[];
  readonly topDir: string;
}

function entriesOf(folder: string) {
  try {
    const entries = readdirSync(folder, { withFileTypes: true });
    return entries.length > MOST_ENTRIES ? [] : entries;
  } catch {
    return [];
  }
}

/**
 * The other entries of each folder that leads to a known path, the deepest first. Names that start with a dot are
 * tools' own settings, for which every tool looks, apart from a repository around the build.
 */
export function unsentPaths({ known, ignored, searched, topDir }: Surroundings): string[] {
  const covered = new Set([...known, ...ignored]);
  const ways = new Set([topDir, ...OWN_TOPS]);
  for (const path of [topDir, ...covered]) for (let at = dirname(path); at !== "/"; at = dirname(at)) ways.add(at);
  const isCovered = (path: string): boolean => path !== "/" && (covered.has(path) || isCovered(dirname(path)));
  const folders = [...ways].filter((path) => !isCovered(path) && !SHARED_TOP.test(path));
  const found: string[] = [];
  for (const folder of folders.sort((a, b) => b.split("/").length - a.split("/").length)) {
    for (const entry of entriesOf(folder)) {
      const path = join(folder, entry.name);
      const isHidden = entry.name.startsWith(".") && entry.name !== ".git";
      if (isHidden || covered.has(path) || ways.has(path) || !isPlainPath(path)) continue;
      // Tasks make folders of their own in the build directory, which a link in that place would prevent.
      const inside = entry.isDirectory() && isWithin(folder, topDir) && entry.name !== ".git";
      if (inside || searched.some((each) => isWithin(each, path))) folders.push(path);
      else found.push(path);
    }
    if (folders.length > MOST_ENTRIES) break;
  }
  let room = MOST_BYTES;
  return found.filter((path) => {
    room -= Buffer.byteLength(path);
    return room >= 0;
  });
}
