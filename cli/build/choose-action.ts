import type { BuildRequest } from "../../engine/contracts.ts";
import type { Action } from "./command-run.ts";
import { type BuildOptions, chosenFarm } from "./options.ts";
import { withCatalog } from "./with-catalog.ts";

const parseOnly: Action = (run) => withCatalog(run, { signAll: true }, () => 0);

const showVersions: Action = async (run) => {
  const table = await import("../../engine/plan/versions-table.ts");
  return withCatalog(run, {}, (catalog) => table.showVersions(run.configuration, catalog));
};

const compareRevisions: Action = async (run) => {
  const { watchRevisions } = await import("../../engine/fetch/head-revisions.ts");
  const haveMoved = watchRevisions([...run.configuration.pristine.values()]);
  return withCatalog(run, { signAll: true }, () => Number(haveMoved()));
};

const writeGraph: Action = async (run) => {
  const { writeGraphFiles } = await import("../../engine/plan/dot-files.ts");
  return withCatalog(run, {}, (catalog) => writeGraphFiles(run.configuration, catalog, run.request));
};

const writeSignatures: Action = async (run) => {
  const { dumpSignatures } = await import("../../engine/build/dump-signatures.ts");
  const { configuration, request, options } = run;
  const { startAutomaticServer } = await import("../../engine/equivalence/automatic-server.ts");
  const server = await startAutomaticServer(configuration);
  return withCatalog(run, { onlyFile: request.buildFile }, (catalog) =>
    dumpSignatures(configuration, catalog, request, options.dumpSignatures ?? []),
  ).finally(() => server?.close());
};

const nothingToDo: Action = async ({ reporter }) => {
  reporter.messages.print("Nothing to do.  Name a target, such as 'world' for everything, or see 'bitbake --help'.");
  return 1;
};

/** Where options ask for several things, the first in BitBake's order is done. */
export async function chooseAction(options: BuildOptions, request: BuildRequest): Promise<Action> {
  if (options.environment) return (await import("./show-environment.ts")).showEnvironment;
  if (request.buildFile === undefined) {
    if (options.whyParsed) return (await import("./why-parsed.ts")).explainParses;
    if (options.revisionsChanged) return compareRevisions;
    if (options.showVersions) return showVersions;
    if (options.parseOnly) return parseOnly;
    if (request.targets.length === 0) return options.profile === undefined ? nothingToDo : parseOnly;
    if (options.graphviz) return writeGraph;
  }
  if (options.dumpSignatures) return writeSignatures;
  if (options.profile !== undefined) console.error("NOTE: --profile has no effect on a build. Use it with -p.");
  if (chosenFarm(options)) return (await import("../farm/farm-build.ts")).buildOnFarm;
  return (await import("./build-here.ts")).buildHere;
}
