// Users force a parse by removing `tmp` or `cache`, or by starting from a clean folder. The parse cache may lie
// elsewhere, even on another machine, so it holds only while the random marks in those folders stay the same.
import { randomUUID } from "node:crypto";
import { readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import type { Configuration } from "../config/configuration.ts";
import type { LogRecord } from "../log.ts";
import { replaceFile } from "../replace-file.ts";
import { noShortcutsVariable } from "../shortcuts.ts";

const markVariable = "BAKEHOUSE_PARSE_MARK";

function markFiles({ data, session }: Configuration): string[] {
  const folders = data.get("CACHE") ? [data.get("CACHE"), data.get("PERSISTENT_DIR")] : [];
  return folders.flatMap((folder) => (folder ? join(session.files.absolute(folder), "bakehouse-parsed") : []));
}

function readOrMake(file: string): string {
  const fresh = randomUUID();
  try {
    const mark = readFileSync(file, "utf8");
    if (mark) return mark;
  } catch {
    // It is made below.
  }
  try {
    replaceFile(file, fresh);
  } catch {
    // Then no later command has the same mark, and each parses.
  }
  return fresh;
}

/** The build directory's mark, or that of the one for which this process plans. */
export function parseMark(configuration: Configuration): string {
  return configuration.invocation.environment[markVariable] ?? markFiles(configuration).map(readOrMake).join(" ");
}

/** What a planner in another folder needs in its environment, to parse whenever a command in this one would. */
export function parsingEnvironment(configuration: Configuration): Record<string, string> {
  return configuration.session.takesShortcuts
    ? { [markVariable]: parseMark(configuration) }
    : { [noShortcutsVariable]: "1" };
}

/** Makes the next command parse every recipe. */
export function forgetParses(configuration: Configuration): void {
  for (const file of markFiles(configuration)) rmSync(file, { force: true });
}

/** Whether a task has found its recipe different from the plan's. The same cause may have reached other recipes. */
export function showsStaleParse({ level, message }: LogRecord): boolean {
  return level === "error" && message.includes("basehash value changed");
}
