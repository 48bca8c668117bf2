// To be called once all bundles are loaded: V8 refuses compiled code that was made under other flags.
import { setFlagsFromString } from "node:v8";

/** V8's flags come and go, and it prints an error for one that it lacks. So each is set only where it is known to exist. */
function setFlag(flag: string, lastVersion: readonly [major: number, minor: number]): void {
  const [major = 0, minor = 0] = process.versions.v8.split(".").map(Number);
  if ((major - lastVersion[0] || minor - lastVersion[1]) <= 0) setFlagsFromString(flag);
}

/** By default a short run spends a third of its processor time on optimizing, which tasks and Python then lack. */
export function optimizeLate(): void {
  setFlag("--interrupt-budget=1000000", [11, 3]);
}

/** Room for new objects saves time where most of them last, and costs up to 32 MiB. */
export function growYoungSpace(how: "at once" | "never"): void {
  setFlag(`--semi-space-growth-factor=${how === "never" ? 1 : 16}`, [14, 6]);
}
