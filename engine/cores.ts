import { existsSync, readFileSync } from "node:fs";
import { availableParallelism } from "node:os";
import { join } from "node:path";
import { packageRoot } from "./installation.ts";

/** An agent puts it into the copy of Bakehouse that its sandboxes run, which cannot see their CPU quota. */
export const CORES_FILE = "cores";

export function usableCores(): number {
  const file = join(packageRoot, CORES_FILE);
  return Math.min(availableParallelism(), existsSync(file) ? Number(readFileSync(file, "utf8")) : Infinity);
}
