// Which of the files that carry a task's unihash are its artifact.
import { basename } from "node:path";
import type { File } from "../../proto/generated/bakehouse/v1/blobs.ts";

/** OpenEmbedded writes a signature file after every task, also after one that keeps nothing. */
export function isRestorable(files: readonly File[]): boolean {
  return files.some(({ path }) => !/\.siginfo(\.done)?$/.test(path));
}

/** OpenEmbedded puts the recipe's name into each file's. */
const ownerOf = ({ path }: File) => /^sstate:([^:]+):/.exec(basename(path))?.[1];

/** Of a task that has just run. Recipes with equal hashes may have left theirs in the same folder. */
export function madeBy(recipe: string, files: readonly File[]): File[] {
  const own = files.filter((file) => ownerOf(file) === recipe);
  return own.length > 0 ? own : [...files];
}

/** Of an entry that does not say whose it is. Recipes with one source, as GCC's, name their licences after that. */
export function meantFor(recipe: string, task: string, files: readonly File[]): File[] {
  const own = madeBy(recipe, files);
  return task === "do_populate_lic" ? own : own.filter((file) => (ownerOf(file) ?? recipe) === recipe);
}
