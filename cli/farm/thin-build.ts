import { randomUUID } from "node:crypto";
import { describePlan, type Parsed } from "../../agent/planner/client-plan.ts";
import { refuseLocalTasks } from "../../agent/planner/task-patterns.ts";
import { setBuildVariables } from "../../engine/build/build-variables.ts";
import { UserError } from "../../engine/errors.ts";
import { resolveTaskGraph } from "../../engine/plan/resolve-task-graph.ts";
import { hashTasks } from "../../engine/plan/task-hashes.ts";
import { RecipeCatalog } from "../../engine/recipe/catalog.ts";
import { during } from "../../telemetry/tracing.ts";
import { formatBytes } from "../terminal/quantities.ts";
import { printJson } from "../terminal/table.ts";
import { describeBuild } from "./build-summary.ts";
import { downloadOutputs } from "./download.ts";
import { type FarmCommand, LOSING_RESULTS, plural } from "./farm-command.ts";
import { OutputListing } from "./output-listing.ts";
import { PlainFiles } from "./plain-files.ts";
import { editedWork } from "./workplace/edited-work.ts";

/** Plans without the build's events, which would change the build directory. */
async function parse({ run, show, signal }: FarmCommand): Promise<Parsed> {
  const { configuration, request } = run;
  configuration.session.log = (record) => show({ type: "log", record });
  const options = { events: show, signal, onlyFile: request.buildFile, targets: request.targets };
  const catalog = await RecipeCatalog.open(configuration, options);
  try {
    setBuildVariables(configuration);
    const graph = await resolveTaskGraph(configuration, catalog, request);
    return { catalog, graph, hashes: hashTasks(configuration, graph, { offline: true }) };
  } finally {
    await catalog.close();
  }
}

/** The result is the digests that could not be had. */
async function download(command: FarmCommand, buildId: string, only: readonly string[]): Promise<string[]> {
  const { farm, folders, signal, run } = command;
  const destination = (folder: string) => folders.deployDirs.find((own) => own === folder);
  const options = { destination, only, plainFiles: new PlainFiles(folders), events: run.events };
  const got = await downloadOutputs(await OutputListing.of(farm, buildId, signal), options);
  const into = folders.deployDirs.join(", ");
  if (got.count > 0) command.note(`Downloaded ${plural(got.count, "file")}, ${formatBytes(got.bytes)}, into ${into}`);
  return got.damaged;
}

/** `--detach`, `--outputs` and dry runs: the farm does every task, and the client takes plain files at most. */
export async function buildThinly(command: FarmCommand): Promise<number> {
  const { configuration, options, request, events, span } = command.run;
  const parsed = await parse(command);
  const plan = await describePlan(configuration, parsed, randomUUID());
  let damaged: string[] = [];
  try {
    if (!request.dryRun) refuseLocalTasks(editedWork(parsed), "it was forced and has its work folder there");
    for (const lastTry of [false, true]) {
      const build = await command.submit(parsed, plan, damaged);
      if (options.detach) {
        if (options.json) printJson(describeBuild(build));
        else console.log(build.id);
        return 0;
      }
      const result = await command.follow(build, parsed);
      if (result) events({ type: "finished", result });
      if (!result || command.signal.aborted) return 1;
      const { outputs } = options;
      if (result.exitCode !== 0 || request.dryRun || !outputs) return result.exitCode;
      damaged = await during(span.child("download"), () => download(command, build.id, outputs));
      if (damaged.length === 0) return 0;
      if (!lastTry) command.note(`The farm's store has lost ${plural(damaged.length, "result")}. Building again.`);
    }
  } finally {
    await parsed.catalog.close();
  }
  throw new UserError(LOSING_RESULTS);
}
