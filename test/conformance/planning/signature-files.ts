import { execFileSync } from "node:child_process";
import { existsSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { join, relative } from "node:path";
import type { BuildFolder } from "./build-folder.ts";

export interface SignatureFile {
  readonly varvals: Readonly<Record<string, string | null>>;
  readonly gendeps: Readonly<Record<string, { _set_object: readonly string[] }>>;
  readonly [field: string]: unknown;
}

function stampFolders({ path }: BuildFolder): string[] {
  const candidates = readdirSync(path).map((name) => join(path, name, "stamps"));
  return candidates.filter((folder) => existsSync(folder));
}

export function removeStamps(folder: BuildFolder): void {
  for (const stamps of stampFolders(folder)) rmSync(stamps, { recursive: true });
}

/** The files that `-S` wrote, from the build folder, sorted. Each name ends in its task's hash. */
export function signatureFileNames(folder: BuildFolder): string[] {
  return stampFolders(folder)
    .flatMap((stamps) => readdirSync(stamps, { recursive: true, encoding: "utf8" }).map((name) => join(stamps, name)))
    .filter((path) => path.includes(".sigdata."))
    .map((path) => relative(folder.path, path))
    .sort();
}

const PICKLE_START = 0x80;
const PICKLE_AS_JSON = `import json, pickle, sys
json.dump(pickle.load(open(sys.argv[1], "rb")), sys.stdout, default=lambda items: {"_set_object": sorted(items)})`;

/** BitBake 1.46 writes a pickle, and later ones compressed JSON. */
export function readSignatureFile(path: string): SignatureFile {
  const [program, ...args] =
    readFileSync(path)[0] === PICKLE_START ? ["python3", "-c", PICKLE_AS_JSON] : ["zstd", "-dc"];
  return JSON.parse(execFileSync(program, [...args, path], { encoding: "utf8", maxBuffer: 1 << 28 }));
}
