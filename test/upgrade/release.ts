import { execFileSync } from "node:child_process";
import { symlinkSync } from "node:fs";
import { join } from "node:path";
import { packageRoot } from "../../engine/installation.ts";

export const RELEASED = { version: "0.1.0", commit: "83d224f" };

/** Fills `cwd` with the released commit's files, and builds its dist/. */
export function buildRelease(cwd: string): string {
  execFileSync("sh", ["-ec", 'git -C "$0" archive "$1" | tar -x', packageRoot, RELEASED.commit], { cwd });
  symlinkSync(join(packageRoot, "node_modules"), join(cwd, "node_modules"));
  execFileSync(process.execPath, ["scripts/bundle.mjs"], { cwd });
  return cwd;
}
