import { randomBytes } from "node:crypto";
import { existsSync, mkdirSync, readFileSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";

export function writePrivately(file: string, text: string): void {
  rmSync(`${file}.new`, { force: true });
  writeFileSync(`${file}.new`, text, { mode: 0o600, flush: true });
  renameSync(`${file}.new`, file);
}

/** Kept, so that a farm that starts again in the folder has the same secrets. */
export function secretIn(dir: string, name: string): string {
  const file = join(dir, name);
  mkdirSync(dir, { recursive: true });
  if (!existsSync(file)) writePrivately(file, `bh_${randomBytes(24).toString("hex")}\n`);
  return readFileSync(file, "utf8").trim();
}
