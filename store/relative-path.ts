/** True for a path that stays under the folder that it is joined to. */
export function isRelativePath(path: string): boolean {
  return path.length <= 4095 && !path.includes("\0") && path.split("/").every((part) => !/^\.{0,2}$/.test(part));
}

/** The hashes that the name of a file in `SSTATE_DIR` carries. */
export function hashesInName(path: string): string[] {
  const name = path.slice(path.lastIndexOf("/") + 1);
  return [...new Set(name.match(/(?<![0-9a-f])[0-9a-f]{64}(?![0-9a-f])/g))];
}
