import { BuildEvents } from "../../engine/build/build-events.ts";
import { parseSummary } from "../../engine/build/parse-summary.ts";
import { type CatalogOptions, RecipeCatalog } from "../../engine/recipe/catalog.ts";
import type { CommandRun } from "./command-run.ts";

/** Parses the recipes for `use`, and saves the cache afterwards. */
export async function withCatalog(
  run: CommandRun,
  more: Pick<CatalogOptions, "signAll" | "onlyFile">,
  use: (catalog: RecipeCatalog) => Promise<number> | number,
): Promise<number> {
  const { configuration, events, options, interruption, log } = run;
  const profile = options.profile !== undefined;
  if (more.onlyFile === undefined) new BuildEvents(configuration).checkSanity();
  const catalog = await RecipeCatalog.open(configuration, {
    events,
    profile,
    targets: run.request.targets,
    signal: interruption.stopping,
    ...more,
  });
  try {
    const worthTelling = options.parseOnly || (catalog.statistics.parsed > 0 && more.onlyFile === undefined);
    if (worthTelling) log({ level: "plain", message: parseSummary(catalog.statistics) });
    const exitCode = await use(catalog);
    if (catalog.profile) run.reporter.messages.print(`\n${catalog.profile.report()}`);
    return exitCode;
  } finally {
    await catalog.close();
  }
}
