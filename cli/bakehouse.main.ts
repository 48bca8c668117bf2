// Kept small: Python takes as long to start as the commands take to load, and can do so on another core.
import { createRequire } from "node:module";
import { passedThrough } from "../engine/config/environment.ts";
import { programPath } from "../engine/installation.ts";
import { startSparePython } from "../engine/python/interpreter.ts";
import { optimizeLate } from "../engine/v8-settings.ts";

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
