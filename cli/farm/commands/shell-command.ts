import { once } from "node:events";
import type { Command } from "commander";
import type { TaskRun } from "../../../engine/contracts.ts";
import { UserError } from "../../../engine/errors.ts";
import {
  BuildServiceService,
  type OpenShellRequest,
  type ShellStart,
} from "../../../proto/generated/bakehouse/v1/builds.ts";
import { type FarmClient, withFarm } from "../farm-client.ts";
import { addAccessOptions, type FarmOptions } from "../farm-options.ts";
import { followBuild } from "../follow-build.ts";
import { BUILD_ARGUMENT, findBuild, parseTask, type Wanted } from "./find-build.ts";

interface ShellOptions extends FarmOptions {
  writable?: true;
}

async function findFailure(farm: FarmClient, buildId: string, { recipe, task }: Wanted): Promise<TaskRun> {
  const failed: TaskRun[] = [];
  const result = await followBuild(farm, { buildId, noFollow: true, noTaskOutput: true }, (event) => {
    if (event.type !== "task-finished" || event.result.succeeded || event.result.cutShort) return;
    if (!event.run.setscene) failed.push(event.run);
  });
  if (!result) throw new UserError(`Build ${buildId} still runs. Its work folders can be opened when it has ended.`);
  const found = failed.findLast((run) => run.recipe === recipe && run.task === (task || run.task));
  if (found) return found;
  const names = failed.map((run) => `${run.recipe}:${run.task}`).join(", ");
  throw new UserError(`No such task has failed in build ${buildId}.${names && ` These have: ${names}.`}`);
}

async function* requestsOf(start: ShellStart): AsyncGenerator<OpenShellRequest> {
  yield { message: { $case: "start", value: start } };
  for await (const value of process.stdin) yield { message: { $case: "input", value } };
}

async function openShell(farm: FarmClient, id: string, wanted: Wanted, command: string[], options: ShellOptions) {
  const { stdin, stdout, stderr } = process;
  const { id: buildId } = await findBuild(farm, id);
  const { id: taskId, agent } = await findFailure(farm, buildId, wanted);
  const size = { name: process.env.TERM ?? "dumb", rows: stdout.rows, columns: stdout.columns };
  const terminal = stdin.isTTY && stdout.isTTY ? size : undefined;
  const start = { buildId, agent, taskId, command, terminal, writable: options.writable === true };
  if (terminal) stdin.setRawMode(true);
  try {
    for await (const { message } of farm.converse(BuildServiceService.openShell, requestsOf(start))) {
      if (message?.$case === "exitCode") {
        process.exitCode = message.value;
        return;
      }
      const stream = message?.$case === "output" ? stdout : stderr;
      if (message && !stream.write(message.value)) await once(stream, "drain");
    }
    throw new UserError("The farm ended the shell before its command had ended.");
  } finally {
    if (terminal) stdin.setRawMode(false);
    stdin.destroy();
  }
}

export function defineCommand(command: Command): void {
  addAccessOptions(command)
    .argument("<build>", BUILD_ARGUMENT)
    .argument("<task>", "RECIPE or RECIPE:TASK, which has failed")
    .argument("[command...]", "after `--`, what to run in place of a shell, such as `cat build/config.log`")
    .option("--writable", "allow changes; the next build then starts from empty work folders")
    .action((id: string, task: string, words: string[], options: ShellOptions) =>
      withFarm(options, (farm) => openShell(farm, id, parseTask(task), words, options)),
    );
}
