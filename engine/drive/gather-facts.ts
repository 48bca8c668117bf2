import type { TaskFacts, TaskIndex } from "../schedule/contracts.ts";
import type { BuildRecord } from "./build-record.ts";
import type { DriverOptions } from "./contracts.ts";

/** Asks the farm's index about the tasks' present hashes, and the planner about the rest. */
export async function gatherFacts(
  { planner, executor }: Pick<DriverOptions, "planner" | "executor">,
  record: BuildRecord,
  tasks: readonly TaskIndex[],
): Promise<TaskFacts[]> {
  const restorable = tasks.filter((index) => record.task(index).hasSetscene && !record.task(index).noexec);
  const answers = (restorable.length > 0 && (await executor.indexed?.(restorable.map((i) => record.task(i))))) || [];
  const answerFor = new Map(restorable.map((task, at) => [task, answers[at]]));
  const facts = await planner.check(
    tasks,
    restorable.filter((_, at) => answers[at] && answers[at] !== "promised"),
  );
  return facts.map((each) => {
    const answer = answerFor.get(each.task);
    if (answer === "promised") return { ...each, promised: true };
    return answer && answer !== "earlier-build" ? { ...each, maker: answer } : each;
  });
}
