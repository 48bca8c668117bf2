import { appendFileSync, closeSync, mkdirSync, openSync } from "node:fs";
import { dirname } from "node:path";
import type { EventSink } from "../../engine/contracts.ts";
import { UserError } from "../../engine/errors.ts";

export function cannotWrite(option: string, error: unknown): UserError {
  return new UserError(`Cannot write the file that ${option} names: ${(error as Error).message}`);
}

/** Opens a file that an option names, before the build, so that a wrong path does not cost the build's time. */
export function openOutputFile(file: string, option: string): number {
  try {
    mkdirSync(dirname(file), { recursive: true });
    return openSync(file, "w");
  } catch (error) {
    throw cannotWrite(option, error);
  }
}

/** `-w`: a header line, then each event as a line of JSON. A full disk is reported when the build is over. */
export function openEventLog(name: string): { write: EventSink; close(): void } {
  const stamp = new Date().toISOString().replace(/\D/g, "").slice(0, 14);
  const descriptor = openOutputFile(name || `bitbake_eventlog_${stamp}.json`, "--write-log");
  let failure: UserError | undefined;
  const write = (entry: object) => {
    try {
      if (!failure) appendFileSync(descriptor, `${JSON.stringify(entry)}\n`);
    } catch (error) {
      failure = cannotWrite("--write-log", error);
    }
  };
  write({ format: "bakehouse-events", version: 1 });
  return {
    write,
    close() {
      closeSync(descriptor);
      if (failure) throw failure;
    },
  };
}
