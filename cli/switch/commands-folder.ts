import { existsSync, readdirSync, readFileSync, realpathSync } from "node:fs";
import { dirname, join } from "node:path";
import { pythonLibrary } from "../../engine/installation.ts";

/** Laid out like a BitBake checkout: our commands under BitBake's names in bin/, and `bb` in lib/. */
export const compatFolder: string = dirname(pythonLibrary);

const mark = "// Written by `bakehouse switch`.";

export function commandNames(): string[] {
  return readdirSync(join(compatFolder, "bin")).filter((name) => name.startsWith("bitbake"));
}

/** It names Node by its path, since kas and tasks have a `PATH` of their own. */
export function forwarder(name: string): string {
  const fitsFirstLine = /^\S{1,125}$/.test(process.execPath);
  const node = fitsFirstLine ? process.execPath : "/usr/bin/env node";
  return `#!${node}\n${mark}\nrequire(${JSON.stringify(join(compatFolder, "bin", name))});\n`;
}

function textOf(file: string): string {
  try {
    return readFileSync(file, "utf8");
  } catch {
    return "";
  }
}

export const isForwarder = (file: string): boolean => textOf(file).includes(mark);

export const isOurLibrary = (folder: string): boolean => existsSync(join(folder, "bakehouse/link.py"));

/** What running this `bitbake` starts. A forwarder is broken once Node or Bakehouse has moved, or `lib` is gone. */
export function toolBehind(program: string): "Bakehouse" | "BitBake" | "broken" {
  const hasLibrary = isOurLibrary(join(realpathSync(program), "../../lib"));
  if (!isForwarder(program)) return hasLibrary ? "Bakehouse" : "BitBake";
  const [, node = "", target = '""'] = /^#!(\S+).*\n.*\nrequire\((".*")\)/.exec(textOf(program)) ?? [];
  return hasLibrary && existsSync(node) && existsSync(JSON.parse(target)) ? "Bakehouse" : "broken";
}
