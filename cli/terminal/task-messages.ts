// BitBake's lines about tasks. CI scripts and log parsers read them, so their wording is fixed.
import type { BuildEvent, TaskResult, TaskRun } from "../../engine/contracts.ts";
import type { LogRecord } from "../../engine/log.ts";
import type { BuildStatus } from "./build-status.ts";

const taskName = (run: TaskRun) => (run.setscene ? `${run.task}_setscene` : run.task);
const taskPath = (run: TaskRun) => (run.setscene ? `${run.id}_setscene` : run.id);

export function stateLine(run: TaskRun, state: "Started" | "Succeeded" | "Failed"): string {
  return `recipe ${run.pf ?? run.recipe}: task ${taskName(run)}: ${state}`;
}

/** `status` has already seen `event`. */
export function runningLine(event: Extract<BuildEvent, { type: "task-started" }>, status: BuildStatus): string {
  const { run } = event;
  const count = run.setscene ? status.restores : status.tasks;
  const active = [...status.running.values()].filter((task) => task.run.setscene === run.setscene).length;
  const index = event.index ?? count.done + active;
  const total = Math.max(index, event.total ?? count.total);
  return `Running ${run.setscene ? "setscene task" : "task"} ${index} of ${total} (${taskPath(run)})`;
}

export function withTaskPrefix(record: LogRecord, run: TaskRun): LogRecord {
  if (record.level === "plain" || record.once || record.beforeStart) return record;
  return { ...record, message: `${run.pf ?? run.recipe} ${taskName(run)}: ${record.message}` };
}

export function failureLine(run: TaskRun): string {
  return run.setscene
    ? `Setscene task (${taskPath(run)}) failed with exit code '1' - real task will be run instead`
    : `Task (${run.id}) failed with exit code '1'`;
}

export function logTailLines({ logTail }: TaskResult, most: number): string | undefined {
  if (!logTail?.trim()) return undefined;
  const lines = logTail.trimEnd().split("\n").slice(-most);
  return ["Log data follows:", ...lines.map((line) => `| ${line.trimEnd()}`)].join("\n");
}

export interface Totals {
  /** Where each failed task's log is, by the task's id. */
  readonly failures: ReadonlyMap<string, string | undefined>;
  readonly warnings: number;
  readonly errors: number;
}

export function closingSummary({ failures, warnings, errors }: Totals): string[] {
  const lines: string[] = [];
  const there = (count: number, level: string) =>
    count === 1 ? `There was 1 ${level} message` : `There were ${count} ${level} messages`;
  if (failures.size > 0) lines.push(`Summary: ${failures.size} ${failures.size === 1 ? "task" : "tasks"} failed:`);
  for (const [id, log] of failures) lines.push(`  ${id}`, ...(log ? [`    log: ${log}`] : []));
  if (warnings > 0) lines.push(`Summary: ${there(warnings, "WARNING")}.`);
  if (errors > 0) lines.push(`Summary: ${there(errors, "ERROR")}, returning a non-zero exit code.`);
  return lines;
}
