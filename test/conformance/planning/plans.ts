import { existsSync } from "node:fs";
import { join } from "node:path";
import { buildSync } from "esbuild";
import { packageRoot } from "../../../engine/installation.ts";
import type { BuildFolder, Printed } from "./build-folder.ts";

export interface RecordedTask {
  readonly hash: string;
  readonly baseHash: string;
  readonly files: readonly (readonly [path: string, checksum: string])[];
  /** The dependencies that count in the hash. */
  readonly counted: readonly string[];
}

export interface RecordedPlan extends Printed {
  readonly dot: string;
  readonly buildList: string;
  readonly tasks: Readonly<Record<string, RecordedTask>>;
}

/** `-g` ignores `-k`, so such a request is planned as a build that runs nothing, and has hashes but no graph file. */
export const keepsGoing = (request: string): boolean => request.split(" ").includes("-k");

function collect(folder: BuildFolder, request: string, printed: Printed): RecordedPlan {
  const [dot = "", buildList = "", hashes = ""] = ["task-depends.dot", "pn-buildlist", "task-hashes.json"].map((name) =>
    folder.take(name),
  );
  if (!(keepsGoing(request) ? hashes.length > 2 : dot))
    throw new Error(`Nothing was planned:\n${printed.output.slice(-4000)}`);
  return { ...printed, dot, buildList, tasks: folder.definition.unsigned ? {} : JSON.parse(hashes) };
}

export async function bitbakePlan(folder: BuildFolder, request: string): Promise<RecordedPlan> {
  const command = `${keepsGoing(request) ? "--setscene-only" : "-g"} ${request}`;
  const plan = await folder.kept(command, async () =>
    collect(folder, request, await folder.bitbake(command.split(" "))),
  );
  // With `--setscene-only` and nothing to restore, BitBake can take each task that it was not to run for an error.
  const errors = plan.output.match(/^ERROR: .*/gm);
  return errors?.every((line) => / never (ran|buildable)!$/.test(line)) ? { ...plan, status: 0 } : plan;
}

/** A TypeScript program of probes/, in a form that Node runs. */
export function bundledProbe(name: string): string {
  // One for each process, so that none runs a file that another is writing.
  const outfile = join(packageRoot, `dist/${name}-${process.pid}.mjs`);
  const entryPoints = [join(packageRoot, `test/conformance/probes/${name}.ts`)];
  if (!existsSync(outfile)) {
    buildSync({ entryPoints, outfile, bundle: true, format: "esm", platform: "node", packages: "external" });
  }
  return outfile;
}

export async function bakehousePlan(folder: BuildFolder, request: string): Promise<RecordedPlan> {
  return collect(folder, request, await folder.node([bundledProbe("record-plan"), ...request.split(" ")]));
}

function countsIn({ output, status }: Printed): string {
  const [, files, counts] = output.match(/Parsing of (\d+) \.bb files complete \(.*?\)\. (.*)/) ?? [];
  if (status !== 0 || !counts) throw new Error(`Parsing failed:\n${output.slice(-4000)}`);
  return `${files} files, ${counts}`;
}

/** BitBake prints its counts only when it has parsed something, so this is the first command in a folder. */
export function bitbakeCounts(folder: BuildFolder): Promise<string> {
  return folder.kept("-p", async () => countsIn(await folder.bitbake(["-p"])));
}

export async function bakehouseCounts(folder: BuildFolder): Promise<string> {
  return countsIn(await folder.bakehouse(["-p"]));
}
