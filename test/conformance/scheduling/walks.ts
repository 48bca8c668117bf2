// Which tasks a build runs and restores, as each tool tells it.
import { readdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import type { TaskReport } from "../../../engine/contracts.ts";
import type { BuildFolder } from "../planning/build-folder.ts";

export interface Walk {
  readonly status: number | null;
  /** `run ID` or `restore ID`, sorted. A task without a body counts as run, and a restore whether it succeeds or not. */
  readonly steps: readonly string[];
  readonly output: string;
}

function stepsIn(output: string): string[] {
  const lines = output.matchAll(/^NOTE: Running (setscene |noexec )?task \d+ of \d+ \((.*?)(?:_setscene)?\)$/gm);
  return [...lines].map(([, kind, id]) => `${kind === "setscene " ? "restore" : "run"} ${id}`);
}

export async function bitbakeWalk(folder: BuildFolder, args: readonly string[]): Promise<Walk> {
  const { status, output } = await folder.bitbake(args);
  return { status, steps: stepsIn(output).sort(), output: output.slice(-3000) };
}

export async function bakehouseWalk(folder: BuildFolder, args: readonly string[]): Promise<Walk> {
  const { status, output } = await folder.bakehouse(["--report", "report.json", ...args]);
  const tasks: TaskReport[] = JSON.parse(folder.take("report.json") || "{}").tasks ?? [];
  const noexec = tasks.filter(({ outcome, agent }) => outcome === "ran" && agent === null).map(({ id }) => `run ${id}`);
  return { status, steps: [...new Set([...stepsIn(output), ...noexec])].sort(), output: output.slice(-3000) };
}

/** Removes from the build folder whatever has a name that matches. */
export function remove(folder: BuildFolder, names: RegExp): void {
  for (const name of readdirSync(folder.path).filter((each) => names.test(each))) {
    rmSync(join(folder.path, name), { recursive: true });
  }
}

export function summary({ steps }: Walk): string {
  const restores = steps.filter((step) => step.startsWith("restore")).length;
  return `${steps.length - restores} run, ${restores} restored`;
}
