import { type Command, Option } from "commander";
import { addFarmOptions, type FarmOptions } from "../farm/farm-options.ts";
import { printable } from "../terminal/printable.ts";
import { colorsFor } from "../terminal/screen.ts";
import { checkBuildFolder } from "./build-folder-checks.ts";
import type { Finding } from "./finding.ts";
import { checkHost } from "./host-checks.ts";
import { checkTools } from "./tool-checks.ts";

interface DoctorOptions extends FarmOptions {
  sandbox?: string;
}

function describe(finding: Finding): string {
  const colors = colorsFor(process.stdout);
  const tint = { ok: colors.green, warning: colors.yellow, problem: colors.red }[finding.state];
  const text = finding.state === "ok" ? finding.detail : `${finding.detail}\nCure: ${finding.cure}`;
  const indented = printable(text).replaceAll("\n", `\n${" ".repeat(25)}`);
  return `${tint(finding.state.padEnd(8))} ${finding.subject.padEnd(15)} ${indented}`;
}

export function defineCommand(command: Command): void {
  addFarmOptions(command)
    .addOption(new Option("--sandbox <kind>", "also check what an agent needs here").choices(["bubblewrap", "docker"]))
    .action(async (options: DoctorOptions) => {
      const findings = [...(await checkHost(options.sandbox)), ...checkTools(), ...checkBuildFolder()];
      if (options.farm) findings.push(...(await (await import("./farm-checks.ts")).checkFarm(options)));
      console.log(options.json ? JSON.stringify({ findings }, null, 2) : findings.map(describe).join("\n"));
      process.exitCode = findings.some(({ state }) => state === "problem") ? 1 : 0;
    });
}
