import { spawnSync } from "node:child_process";
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";

/** Where `bakehouse switch` keeps, inside a BitBake folder, what it has put out of the way. */
export const setAsideFolder = ".bakehouse";

const versionFile = "lib/bb/__init__.py";

/** The file that states the version of the BitBake in `folder`, also after a switch has taken it out. */
export function carriedVersionText(folder: string): string {
  const isSwitched = existsSync(join(folder, setAsideFolder));
  try {
    return readFileSync(join(folder, isSwitched ? setAsideFolder : "", versionFile), "utf8");
  } catch {
    if (!isSwitched) return "";
    return spawnSync("git", ["-C", folder, "show", `:./${versionFile}`], { encoding: "utf8" }).stdout ?? "";
  }
}
