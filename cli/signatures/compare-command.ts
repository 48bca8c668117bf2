import type { Command } from "commander";
import { UserError } from "../../engine/errors.ts";
import { loadConfiguration } from "../../engine/load-configuration.ts";
import { compareHashes, type HashComparison } from "../../engine/plan/compare-hashes.ts";
import type { GraphTask } from "../../engine/plan/task-graph.ts";
import type { Verdict } from "../../engine/plan/task-hashes.ts";
import { RecipeCatalog } from "../../engine/recipe/catalog.ts";
import { currentInvocation } from "../build/invocation.ts";
import { printable } from "../terminal/printable.ts";
import { openReporter } from "../terminal/reporter.ts";

interface Options {
  readonly cmd?: string;
  readonly causes: string;
  readonly read?: string[];
  readonly postread?: string[];
  readonly dialect?: string;
}

const mostNamed = 5;

function label({ recipe, name }: GraphTask): string {
  return `${recipe.mc ? `mc:${recipe.mc}:` : ""}${recipe.pn}:${name}`;
}

function describe({ total, tasks, causes, unplanned }: HashComparison, dialect: string, bitbakeCommand: string) {
  const count = (verdict: Verdict): number => tasks.get(verdict)?.length ?? 0;
  if (count("absent") > 0 && count("absent") + count("locked") === total) {
    throw new UserError(
      `There are no signature files of BitBake's for these tasks; those that Bakehouse wrote do not count.\nRun '${bitbakeCommand}' here with BitBake first.`,
    );
  }
  const compared = total - count("locked");
  const lines = [`${count("equal")} of ${compared} task hashes are BitBake's (dialect ${dialect}).`];
  if (count("locked") > 0) lines.push(`${count("locked")} more are locked, and BitBake writes no files for those.`);
  if (count("absent") > 0) {
    const named = tasks.get("absent")?.slice(0, mostNamed).map(label).join(", ");
    lines.push(
      `${count("absent")} have no signature file of BitBake's, starting with ${named}.`,
      `If '${bitbakeCommand}' was the last command here, BitBake does not plan these tasks, or gives them another version.`,
    );
  }
  if (unplanned.length > 0) {
    lines.push(
      `BitBake has signed ${unplanned.length} more that Bakehouse does not plan, starting with these:`,
      ...unplanned.slice(0, mostNamed).map((stamp) => `  ${stamp}`),
      `If they are from another command, run '${bitbakeCommand}' again.`,
    );
  }
  if (count("different") > 0) {
    lines.push(`${count("different")} differ by themselves, and ${count("follows")} follow from those.`);
  }
  for (const [index, { task, file, differences }] of causes.entries()) {
    lines.push(
      "",
      `${index === 0 ? "The first" : "Another"} is ${label(task)}. From BitBake to Bakehouse:`,
      ...differences.flatMap((difference) => difference.split("\n")).map((line) => `  ${line}`),
      `BitBake's file is ${file}`,
    );
  }
  return { lines, agree: compared > 0 && count("equal") === compared && unplanned.length === 0 };
}

async function compare(targets: string[], options: Options): Promise<void> {
  if (!/^\d+$/.test(options.causes)) throw new UserError(`--causes takes a number, not '${options.causes}'.`);
  const reporter = await openReporter({ quiet: 1, noProgress: !process.stderr.isTTY, stdoutIsResult: true });
  const { read: preFiles, postread: postFiles, dialect, cmd: task } = options;
  let agree = false;
  try {
    const invocation = currentInvocation({ preFiles, postFiles, dialect });
    const configuration = loadConfiguration(invocation, { log: reporter.log });
    let catalog: RecipeCatalog | undefined;
    try {
      catalog = await RecipeCatalog.open(configuration, { events: reporter.events, targets });
      const comparison = await compareHashes(configuration, catalog, { targets, task }, Number(options.causes));
      const bitbakeCommand = ["bitbake -S none", ...(task ? ["-c", task] : []), ...targets].join(" ");
      const report = describe(comparison, configuration.session.dialect.name, bitbakeCommand);
      reporter.footer.close();
      process.stdout.write(`${printable(report.lines.join("\n"))}\n`);
      agree = report.agree;
    } finally {
      await catalog?.close();
      configuration.close();
    }
  } finally {
    process.exitCode = (await reporter.close()) || (agree ? 0 : 1);
  }
}

export function defineCommand(command: Command): void {
  const each = (value: string, earlier: string[] = []) => [...earlier, value];
  command
    .argument("<targets...>", "what you gave to bitbake -S none, in this build directory")
    .option("-c, --cmd <task>", "the task, as for a build")
    .option("--causes <number>", "explain this many differences, each of another recipe", "1")
    .option("-r, --read <file>", "read this file before bitbake.conf", each)
    .option("-R, --postread <file>", "read this file after bitbake.conf", each)
    .option("--dialect <version>", "the BitBake release to follow")
    .action(compare);
}
