import { execFile } from "node:child_process";
import { accessSync, constants, statSync } from "node:fs";
import { join, resolve } from "node:path";

/** A `problem` stops builds; a `warning` stops only some. */
export type Finding =
  | { readonly subject: string; readonly state: "ok"; readonly detail: string }
  | { readonly subject: string; readonly state: "warning" | "problem"; readonly detail: string; readonly cure: string };

export const ok = (subject: string, detail: string): Finding => ({ subject, state: "ok", detail });

export function fault(state: "warning" | "problem", subject: string, detail: string, cure: string): Finding {
  return { subject, state, detail, cure };
}

export const PROBE_MS = 15_000;

/** Runs a program for its verdict. `text` is its output, or why it failed. */
export function probe(program: string, ...args: string[]): Promise<{ succeeded: boolean; text: string }> {
  return new Promise((resolve) => {
    execFile(program, args, { timeout: PROBE_MS }, (error, stdout, stderr) => {
      const reason =
        stderr.trim().split("\n").at(-1) || (error?.code === "ENOENT" ? `${program} is not installed` : "");
      resolve({ succeeded: !error, text: error ? reason || `${program} failed` : stdout.trim() });
    });
  });
}

export const pathFolders = (): string[] => (process.env.PATH ?? "").split(":").map((folder) => resolve(folder));

export function findOnPath(program: string): string | undefined {
  return pathFolders()
    .map((folder) => join(folder, program))
    .find((file) => {
      try {
        accessSync(file, constants.X_OK);
        return statSync(file).isFile();
      } catch {
        return false;
      }
    });
}
