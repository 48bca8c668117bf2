import type { Command } from "commander";
import { openReport } from "../../build/report-file.ts";
import { openReporter } from "../../terminal/reporter.ts";
import { type FarmClient, withFarm } from "../farm-client.ts";
import { addFarmOptions, type FarmOptions } from "../farm-options.ts";
import { followBuild } from "../follow-build.ts";
import { BUILD_ARGUMENT, findBuild } from "./find-build.ts";

interface WatchOptions extends FarmOptions {
  quiet?: number;
  verbose?: true;
  report?: string;
}

async function watch(farm: FarmClient, id: string, options: WatchOptions): Promise<number> {
  const { id: buildId } = await findBuild(farm, id);
  const report = options.report === undefined ? undefined : openReport(options.report);
  const reporter = options.json ? undefined : await openReporter({ ...options, onFarm: true });
  if (reporter) reporter.buildId = buildId;
  let exitCode = 1;
  try {
    const result = await followBuild(farm, { buildId, noTaskOutput: true }, (event) => {
      report?.write(event);
      if (reporter) reporter.events(event);
      else console.log(JSON.stringify(event));
    });
    exitCode = result?.exitCode ?? 1;
  } finally {
    exitCode = (await reporter?.close(exitCode)) ?? exitCode;
    report?.close(exitCode);
  }
  return exitCode;
}

export function defineCommand(command: Command): void {
  addFarmOptions(command)
    .argument("<build>", BUILD_ARGUMENT)
    .option("-q, --quiet", "show less; repeat for still less", (_value, earlier = 0) => Number(earlier) + 1)
    .option("-v, --verbose", "show tasks' notes")
    .option("--report <file>", "write each task's hash, outcome and agent as JSON")
    .addHelpText("after", "\nIt exits with the build's exit code. Ctrl-C leaves the build running.")
    .action(async (id: string, options: WatchOptions) => {
      process.exitCode = await withFarm(options, (farm) => watch(farm, id, options));
    });
}
