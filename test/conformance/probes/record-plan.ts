// `bakehouse build -g`, and the hashes in the form that record_plan.bbclass gives BitBake's.
import { writeFileSync } from "node:fs";
import { parseArgs } from "node:util";
import { describeError } from "../../../engine/errors.ts";
import { loadConfiguration } from "../../../engine/load-configuration.ts";
import type { LogSink } from "../../../engine/log.ts";
import { saveGraphFiles } from "../../../engine/plan/dot-files.ts";
import { resolveTaskGraph } from "../../../engine/plan/resolve-task-graph.ts";
import { hashTasks } from "../../../engine/plan/task-hashes.ts";
import { RecipeCatalog } from "../../../engine/recipe/catalog.ts";
import { sorted } from "../../../engine/text/python-text.ts";

const { values, positionals: targets } = parseArgs({
  allowPositionals: true,
  options: {
    continue: { type: "boolean", short: "k" },
    postread: { type: "string", short: "R", multiple: true },
    cmd: { type: "string", short: "c" },
    runall: { type: "string", multiple: true },
    runonly: { type: "string", multiple: true },
  },
});
const log: LogSink = ({ level, message }) => {
  if (level !== "debug" && level !== "verbose") console.log(`${level.toUpperCase()}: ${message}`);
};
const environment = process.env as Record<string, string>;
const configuration = loadConfiguration(
  {
    cwd: process.cwd(),
    environment,
    startTime: Date.now(),
    postFiles: values.postread,
    dialect: environment.BAKEHOUSE_DIALECT,
  },
  { log },
);
const catalog = await RecipeCatalog.open(configuration, { events: () => {} });
try {
  const { continue: keepGoing, cmd: task, runall: runAll, runonly: runOnly } = values;
  const request = { targets, task, keepGoing, runAll, runOnly, allowIncomplete: !keepGoing };
  const graph = await resolveTaskGraph(configuration, catalog, request);
  if (!keepGoing) saveGraphFiles(configuration, graph);
  const hashes = hashTasks(configuration, graph, { offline: true });
  const { files } = hashes.otherInputs();
  // The same table as the class reads: for a locked task it holds the hash that the lock replaces.
  const computed = configuration.session.python.call("bb.utils:better_eval", "bb.parse.siggen.taskhash", {}) as Record<
    string,
    string
  >;
  const tasks = [...graph.tasks.values()].map(({ id, baseHash }) => [
    id,
    {
      hash: computed[id],
      baseHash,
      files: files[id] ?? [],
      counted: sorted(hashes.hashedDependencies(id) ?? []),
    },
  ]);
  writeFileSync("task-hashes.json", JSON.stringify(Object.fromEntries(tasks)));
  process.exitCode = graph.hasErrors ? 1 : 0;
} catch (error) {
  console.log(describeError(error));
  process.exitCode = 1;
} finally {
  await catalog.close();
  configuration.close();
}
