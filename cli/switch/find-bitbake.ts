import { existsSync, lstatSync, readdirSync, realpathSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { setAsideFolder } from "../../engine/config/carried-bitbake.ts";
import { isForwarder, isOurLibrary } from "./commands-folder.ts";
import { isHiddenByGit } from "./git-checkout.ts";

/** Deep enough for `bitbake-builds/SETUP/layers/bitbake`. */
const deepest = 4;
const mostFolders = 20_000;
const holdsNoTools = /^(\.|tmp|recipes|downloads$|sstate-cache$|node_modules$|workspace$)/;

function isBitbake(folder: string): boolean {
  const has = (name: string) => existsSync(join(folder, name));
  // `git clean` leaves only the commands of a switched checkout, and `git worktree add` not even those.
  if (has("bin/bitbake")) return has("lib/bb") || has(setAsideFolder) || isForwarder(join(folder, "bin/bitbake"));
  return (basename(folder) === "bitbake" || has("bin/bitbake-worker")) && isHiddenByGit(folder);
}

/** Where OpenEmbedded's script looks, in its order. If there is none, the place that it prefers. */
function bitbakeOf(core: string): string {
  const found = [join(core, "bitbake"), join(dirname(core), "bitbake")].find(existsSync);
  return found ? realpathSync(found) : join(core, "bitbake");
}

function subfolders(folder: string): { path: string; isLink: boolean }[] {
  try {
    return readdirSync(folder, { withFileTypes: true })
      .filter((entry) => (entry.isDirectory() || entry.isSymbolicLink()) && !holdsNoTools.test(entry.name))
      .map((entry) => ({ path: join(folder, entry.name), isLink: entry.isSymbolicLink() }));
  } catch {
    return [];
  }
}

/** The folders that the scripts under `top` take BitBake from. One may not exist yet. Bakehouse's own is left out. */
export function findBitbakeFolders(top: string): string[] {
  const found = new Set<string>();
  const queue = [{ path: realpathSync(top), isLink: false, depth: 0 }];
  for (const { path, isLink, depth } of queue) {
    if (isBitbake(path)) {
      found.add(realpathSync(path));
      continue;
    }
    if (existsSync(join(path, "oe-init-build-env")) && existsSync(join(path, "scripts/oe-buildenv-internal"))) {
      const wanted = bitbakeOf(dirname(realpathSync(join(path, "scripts"))));
      if (isBitbake(wanted) || !existsSync(wanted)) found.add(wanted);
    }
    if (isLink || depth === deepest || queue.length > mostFolders) continue;
    queue.push(...subfolders(path).map((each) => ({ ...each, depth: depth + 1 })));
  }
  return [...found].filter(
    (folder) => !isOurLibrary(join(folder, "lib")) || lstatSync(join(folder, "lib")).isSymbolicLink(),
  );
}
