import type { Command } from "commander";
import { closest } from "fastest-levenshtein";
import type { TaskReport, TaskRun } from "../../../engine/contracts.ts";
import { UserError } from "../../../engine/errors.ts";
import { printable } from "../../terminal/printable.ts";
import { type FarmClient, withFarm } from "../farm-client.ts";
import { addFarmOptions, type FarmOptions } from "../farm-options.ts";
import { followBuild } from "../follow-build.ts";
import { BUILD_ARGUMENT, findBuild, parseTask, type Wanted } from "./find-build.ts";

interface LogsOptions extends FarmOptions {
  follow?: true;
}

/** Prints task output as it comes. Where it may be of several runs, a heading marks each change. */
function textPrinter(oneTask: boolean): (run: TaskRun, text: string) => void {
  let shown: string | undefined;
  return (run, text) => {
    const heading = `==> ${run.recipe}:${run.task}${run.setscene ? "_setscene" : ""} on ${run.agent} <==`;
    if (heading !== shown && (shown || !oneTask)) process.stdout.write(`${shown ? "\n" : ""}${printable(heading)}\n`);
    shown = heading;
    process.stdout.write(process.stdout.isTTY ? printable(text) : text);
  };
}

async function explainAbsence(farm: FarmClient, buildId: string, { recipe, task }: Wanted): Promise<string> {
  const result = await followBuild(farm, { buildId, noFollow: true, noTaskOutput: true }, () => {});
  if (!result) return `It has not started in build ${buildId}. Add --follow to wait for it.`;
  const nameOf = (report: TaskReport | Wanted) => (task ? `${report.recipe}:${report.task}` : `${report.recipe}`);
  const name = nameOf({ recipe, task });
  const found = result.tasks.find((report) => nameOf(report) === name);
  if (found) return `${name} has no log in build ${buildId}: its outcome is '${found.outcome}'.`;
  const hint = result.tasks.length > 0 ? ` Did you mean ${closest(name, result.tasks.map(nameOf))}?` : "";
  return `Build ${buildId} has no ${name}.${hint}`;
}

async function showLogs(farm: FarmClient, id: string, wanted: Wanted, options: LogsOptions): Promise<void> {
  const { id: buildId } = await findBuild(farm, id);
  const print = textPrinter(Boolean(wanted.task));
  let started = false;
  await followBuild(farm, { buildId, ...wanted, noFollow: !options.follow }, (event) => {
    if (event.type === "task-started") started = true;
    if (event.type !== "task-output") return;
    if (options.json) console.log(JSON.stringify({ ...event.run, text: event.text }));
    else print(event.run, event.text);
  });
  if (!started && wanted.recipe) throw new UserError(await explainAbsence(farm, buildId, wanted));
}

export function defineCommand(command: Command): void {
  addFarmOptions(command)
    .argument("<build>", BUILD_ARGUMENT)
    .argument("[task]", "RECIPE or RECIPE:TASK (default: every task)")
    .option("-f, --follow", "go on until the build has finished")
    .action((id: string, task: string | undefined, options: LogsOptions) =>
      withFarm(options, (farm) => showLogs(farm, id, parseTask(task), options)),
    );
}
