// Kept small: Python takes as long to start as the commands take to load, and can do so on another core.
import { createRequire } from "node:module";
import { setFlagsFromString } from "node:v8";
import { passedThrough } from "../engine/config/environment.ts";
import { programPath } from "../engine/installation.ts";
import { optimizeLate } from "../engine/optimize-late.ts";
import { startSparePython } from "../engine/python/interpreter.ts";

const readsConfiguration = ["build", "getvar", "layers", "why"].includes(process.argv[2] ?? "");

try {
  if (readsConfiguration) {
    startSparePython({ cwd: process.cwd(), environment: passedThrough(process.env as Record<string, string>) });
  }
} catch {
  // The command meets the same fault, and reports it.
}
createRequire(import.meta.url)(programPath("command-line"));
optimizeLate();
// Most of what these commands make lives to their end.
if (readsConfiguration) setFlagsFromString("--semi-space-growth-factor=16");
