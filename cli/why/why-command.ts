import type { Command } from "commander";
import type { Configuration } from "../../engine/config/configuration.ts";
import { loadConfiguration } from "../../engine/load-configuration.ts";
import { RecipeCatalog } from "../../engine/recipe/catalog.ts";
import { BuildHistory } from "../../engine/why/build-history.ts";
import { type Explanation, explainRebuild, type Question } from "../../engine/why/explain-rebuild.ts";
import { currentInvocation } from "../build/invocation.ts";
import { addFarmOptions, type FarmOptions } from "../farm/farm-options.ts";
import { printable } from "../terminal/printable.ts";
import { openReporter } from "../terminal/reporter.ts";
import { localBuilds } from "./earlier-builds.ts";

interface WhyOptions extends FarmOptions {
  readonly against?: string;
  readonly all?: boolean;
  readonly local?: boolean;
  readonly read?: string[];
  readonly postread?: string[];
  readonly dialect?: string;
}

async function explain(
  configuration: Configuration,
  catalog: RecipeCatalog,
  target: string,
  options: WhyOptions,
): Promise<Explanation> {
  const { against, all = false, farm, local } = options;
  const ask = (builds: Question["builds"]) => explainRebuild(configuration, catalog, { target, builds, all });
  const isLocalBuild = new BuildHistory(configuration).list().some(({ id }) => id === against);
  if (!farm || local || isLocalBuild) return ask(localBuilds(configuration, against));
  const [{ withFarm }, { farmBuilds }] = await Promise.all([
    import("../farm/farm-client.ts"),
    import("./farm-builds.ts"),
  ]);
  return withFarm(options, (client) => ask(farmBuilds(client, target, against)));
}

async function answer(target: string, options: WhyOptions): Promise<void> {
  const reporter = await openReporter({ quiet: 1, noProgress: !process.stdout.isTTY, stdoutIsResult: options.json });
  const invocation = currentInvocation({
    preFiles: options.read,
    postFiles: options.postread,
    dialect: options.dialect,
  });
  try {
    const configuration = loadConfiguration(invocation, { log: reporter.log, history: true });
    let catalog: RecipeCatalog | undefined;
    try {
      catalog = await RecipeCatalog.open(configuration, { events: reporter.events });
      const { lines, ...facts } = await explain(configuration, catalog, target, options);
      reporter.messages.printResult(`${options.json ? JSON.stringify(facts, null, 2) : printable(lines.join("\n"))}\n`);
    } finally {
      await catalog?.close();
      configuration.close();
    }
  } finally {
    process.exitCode = await reporter.close();
  }
}

export function defineCommand(command: Command): void {
  const each = (value: string, earlier: string[] = []) => [...earlier, value];
  command
    .argument("<target>", "TARGET or TARGET:TASK")
    .option("--against <build>", "compare with this build, not with the nearest earlier one")
    .option("--all", "show every cause, and whole values")
    .option("-r, --read <file>", "read this file before bitbake.conf", each)
    .option("-R, --postread <file>", "read this file after bitbake.conf", each)
    .option("--dialect <version>", "the BitBake release to follow")
    .option("--local", "compare with this folder's builds although BAKEHOUSE_FARM is set");
  addFarmOptions(command).action(answer);
}
