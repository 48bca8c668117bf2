// A kept directory gets the user's edits and nothing else, so that what tasks have made among the sources stays.
import { existsSync, mkdirSync, readFileSync, symlinkSync, utimesSync } from "node:fs";
import { dirname, join } from "node:path";
import { type Manifest, type Pack, packBlob } from "../../store/snapshot/manifest.ts";
import { materialize } from "../../store/snapshot/materialize.ts";
import type { LocalSnapshot } from "../transfer/snapshot-cache.ts";
import { removeTree } from "../work-folder.ts";
import type { ConfinedRoot } from "../workspace/confined-root.ts";
import type { Kept } from "./kept-directories.ts";

function packsNotIn(manifest: Manifest, other: Manifest): Pack[] {
  const known = new Set(other.packs.map((pack) => JSON.stringify(pack)));
  return manifest.packs.filter((pack) => !known.has(JSON.stringify(pack)));
}

const pathsOf = ({ packs, links, folders }: Manifest) =>
  [...packs.flatMap(({ files }) => files), ...links, ...folders].map(([path]) => path);

/** Throws if an edit cannot be told from what a task has done. */
export async function refreshSnapshot(
  root: ConfinedRoot,
  earlier: Pick<Kept, "manifest" | "time">,
  { manifest, fileOf }: LocalSnapshot,
): Promise<void> {
  const staging = join(dirname(root.root), "staging");
  const unpack = async (name: string, packs: Pack[]) => {
    mkdirSync(join(staging, name), { recursive: true });
    await materialize({ ...manifest, folders: [], links: [], packs }, join(staging, name), {
      fetch: async (blob) => fileOf(blob),
    });
    return join(staging, name);
  };
  const [olds, news] = [packsNotIn(earlier.manifest, manifest), packsNotIn(manifest, earlier.manifest)];
  if (!olds.every((pack) => existsSync(fileOf(packBlob(pack))))) throw new Error("Its earlier sources are gone");
  const [before, after] = [await unpack("before", olds), await unpack("after", news)];

  const wanted = new Set(pathsOf(manifest));
  for (const path of pathsOf(earlier.manifest).sort().reverse()) if (!wanted.has(path)) root.remove(path);
  const knownFolders = new Set(earlier.manifest.folders.map(([path]) => path));
  for (const [path, mode] of manifest.folders) if (!knownFolders.has(path)) root.makeFolder(path, mode | 0o700);

  const known = new Map(olds.flatMap(({ files }) => files.map((file) => [file[0], String(file)])));
  const now = new Date();
  for (const file of news.flatMap(({ files }) => files)) {
    const [path, , , time] = file;
    if (known.get(path) === String(file) && readFileSync(before + path).equals(readFileSync(after + path))) continue;
    // To make, a file that was saved while the last build ran would look older than what was made from its old text.
    if (time * 1000 <= earlier.time) utimesSync(after + path, now, now);
    root.moveIn(after + path, path);
  }
  const knownLinks = new Map(earlier.manifest.links);
  for (const [path, target] of manifest.links) {
    if (knownLinks.get(path) === target) continue;
    symlinkSync(target, join(staging, "link"));
    root.moveIn(join(staging, "link"), path);
  }
  await removeTree(staging);
}
