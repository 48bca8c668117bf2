// Prints a BBMASK of every recipe that planning the targets does not lead to.
import { basename } from "node:path";
import { describeError } from "../../../engine/errors.ts";
import { loadConfiguration } from "../../../engine/load-configuration.ts";
import type { LogSink } from "../../../engine/log.ts";
import { resolveTaskGraph } from "../../../engine/plan/resolve-task-graph.ts";
import { RecipeCatalog } from "../../../engine/recipe/catalog.ts";
import { escapePattern } from "../../../engine/text/python-text.ts";

const log: LogSink = ({ level, message }) => {
  if (["warning", "error", "fatal"].includes(level)) console.log(`# ${message.replaceAll("\n", "\n# ")}.`);
};
try {
  const invocation = { cwd: process.cwd(), environment: process.env as Record<string, string>, startTime: Date.now() };
  const configuration = loadConfiguration(invocation, { log });
  const catalog = await RecipeCatalog.open(configuration, { events: () => {} });
  try {
    const { considered } = await resolveTaskGraph(configuration, catalog, { targets: process.argv.slice(2) });
    // Every version stays, so that BitBake makes its own choice.
    const names = new Set(considered.map(({ pn }) => pn));
    const files = catalog.recipes.flatMap(({ pn, file, appends }) => (names.has(pn) ? [file, ...appends] : []));
    const kept = [...new Set(files.map((file) => escapePattern(basename(file))))].sort();
    console.log(`BBMASK += "/(?!(${kept.join("|")})$)[^/]*\\.bb(append)?$"`);
  } finally {
    await catalog.close();
    configuration.close();
  }
} catch (error) {
  console.log(describeError(error));
  process.exitCode = 1;
}
