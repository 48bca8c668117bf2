import type { TaskReport } from "../contracts.ts";

export const tasksSummaryStart = "Tasks Summary: ";

/** BitBake's line, which CI scripts read. */
export function tasksSummary(tasks: readonly TaskReport[]): string {
  const count = (...outcomes: string[]) => tasks.filter((task) => outcomes.includes(task.outcome)).length;
  const reused = count("restored", "current", "covered");
  const failed = count("failed");
  const attempted = reused + failed + count("ran");
  const ending = failed > 0 ? `${failed} failed` : "all succeeded";
  return `${tasksSummaryStart}Attempted ${attempted} tasks of which ${reused} didn't need to be rerun and ${ending}.`;
}
