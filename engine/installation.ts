import { existsSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";

/** The copy that goes into an extensible SDK has the library in lib/. */
const isPortable = (folder: string) => ["lib/bakehouse", "dist"].every((name) => existsSync(join(folder, name)));

function findPackageRoot(): string {
  let folder = dirname(fileURLToPath(import.meta.url));
  while (!(existsSync(join(folder, "engine/python/lib")) || isPortable(folder))) {
    if (folder === dirname(folder)) throw new Error("This installation of Bakehouse lacks engine/python/lib");
    folder = dirname(folder);
  }
  return folder;
}

export const packageRoot: string = findPackageRoot();

/** The folder that makes our `bb` importable. */
export const pythonLibrary: string = join(packageRoot, isPortable(packageRoot) ? "lib" : "engine/python/lib");

/** The bundle of `NAME.main.ts`, to run with `process.execPath`. */
export function programPath(name: string): string {
  return join(packageRoot, "dist", `${name}.js`);
}

/** Changes whenever the engine's code does. What an older engine computed is not trusted. */
export function engineDigest(): string {
  return readFileSync(join(packageRoot, "dist/engine-digest"), "utf8");
}
