import { closeSync, writeFileSync } from "node:fs";
import type { EventSink, TaskReport } from "../../engine/contracts.ts";
import { cannotWrite, openOutputFile } from "./event-log.ts";

/** `--report`. A command that ends before any task writes an empty list, so that no older report is left. */
export function openReport(file: string): { write: EventSink; close(exitCode: number): void } {
  const descriptor = openOutputFile(file, "--report");
  let tasks: readonly TaskReport[] = [];
  return {
    write(event) {
      if (event.type === "finished") tasks = event.result.tasks;
    },
    close(exitCode) {
      const lines = tasks.map((task) => JSON.stringify(task)).join(",\n");
      try {
        writeFileSync(descriptor, `{"version": 1, "exitCode": ${exitCode}, "tasks": [\n${lines}\n]}\n`);
        closeSync(descriptor);
      } catch (error) {
        throw cannotWrite("--report", error);
      }
    },
  };
}
