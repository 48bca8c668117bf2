import { spawnSync } from "node:child_process";
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";

/** Where `bakehouse switch` keeps, inside a BitBake folder, what it has put out of the way. */
export const setAsideFolder = ".bakehouse";

/** A file of the BitBake in `folder`, also after a switch has taken it out. Empty if there is none. */
export function carriedText(folder: string, file: string): string {
  const isSwitched = existsSync(join(folder, setAsideFolder));
  try {
    return readFileSync(join(folder, isSwitched ? setAsideFolder : "", file), "utf8");
  } catch {
    if (!isSwitched) return "";
    return spawnSync("git", ["-C", folder, "show", `:./${file}`], { encoding: "utf8" }).stdout ?? "";
  }
}

/** The file that states its version. */
export function carriedVersionText(folder: string): string {
  return carriedText(folder, "lib/bb/__init__.py");
}
