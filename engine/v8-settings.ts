// To be called once all bundles are loaded: V8 refuses compiled code that was made under other flags.
import { setFlagsFromString } from "node:v8";

/** By default a short run spends a third of its processor time on optimizing, which tasks and Python then lack. */
export function optimizeLate(): void {
  setFlagsFromString("--interrupt-budget=1000000");
}

/** Room for new objects saves time where most of them last, and costs up to 32 MiB. */
export function growYoungSpace(how: "at once" | "never"): void {
  setFlagsFromString(`--semi-space-growth-factor=${how === "never" ? 1 : 16}`);
}
