import { setFlagsFromString } from "node:v8";

/**
 * By default V8 optimizes so much of a short run that compiling takes a third of the processor time, from tasks and
 * Python. Call it once all bundles are loaded: V8 refuses compiled code that was made under other flags.
 */
export function optimizeLate(): void {
  setFlagsFromString("--interrupt-budget=1000000");
}
