import { passedThrough } from "../engine/config/environment.ts";
import { startSparePython } from "../engine/python/interpreter.ts";

const readConfiguration = ["build", "getvar", "layers", "why"];

/** Python takes as long to start as the rest of this program, and can do so on another core. */
export function startPythonEarly([command = ""]: readonly string[]): void {
  if (!readConfiguration.includes(command)) return;
  try {
    startSparePython({ cwd: process.cwd(), environment: passedThrough(process.env as Record<string, string>) });
  } catch {
    // The command meets the same fault, and reports it.
  }
}
