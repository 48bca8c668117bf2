import { readdirSync, statSync } from "node:fs";
import { join } from "node:path";
import { growYoungSpace } from "../v8-settings.ts";
import { CacheFile } from "./cache-file.ts";
import type { Index } from "./cache-index.ts";
import { splitRecipeId } from "./recipe-info.ts";

let preloaded: CacheFile | undefined;

/**
 * Reads, in small steps, what the last command used of the parse cache. It runs while the configuration waits for
 * Python, and so has to guess the file: the newest in the usual `PERSISTENT_DIR`.
 */
export function* preloadParseCache(buildFolder: string): Generator<void> {
  try {
    const folder = join(buildFolder, "cache");
    const [newest] = readdirSync(folder)
      .filter((name) => /^bakehouse-recipes.*\.dat$/.test(name))
      .map((name) => join(folder, name))
      .sort((a, b) => statSync(b).mtimeMs - statSync(a).mtimeMs);
    if (!newest) return;
    growYoungSpace("at once");
    const file = new CacheFile(newest);
    const { entries, requested } = file.readIndex() as Index;
    const wanted = new Set(requested);
    preloaded = file;
    for (const [, { summaries, details, signatures }] of entries) {
      for (const [index, { id }] of summaries.entries()) {
        if (!wanted.has(id)) continue;
        yield;
        if (preloaded !== file) return;
        file.parseAhead(details[index] ?? "");
        file.parseAhead(signatures[splitRecipeId(id).variant] ?? "");
      }
    }
  } catch {
    // A guess that fails costs nothing.
  }
}

export function openCacheFile(path: string): CacheFile {
  const file = preloaded;
  preloaded = undefined;
  return file?.path === path && file.isCurrent ? file : new CacheFile(path);
}
