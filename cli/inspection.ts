import type { Configuration } from "../engine/config/configuration.ts";
import { loadConfiguration } from "../engine/load-configuration.ts";
import type { LogSink } from "../engine/log.ts";
import { type CatalogOptions, RecipeCatalog } from "../engine/recipe/catalog.ts";
import { currentInvocation } from "./build/invocation.ts";
import { printable } from "./terminal/printable.ts";
import { openReporter, type ReporterOptions } from "./terminal/reporter.ts";

export interface Inspection {
  readonly configuration: Configuration;
  readonly log: LogSink;
  /** Parses the recipes. The catalog is closed with the inspection. */
  catalog(options?: Pick<CatalogOptions, "signAll">): Promise<RecipeCatalog>;
}

export interface InspectionOptions extends Pick<ReporterOptions, "quiet" | "debug"> {
  readonly history?: boolean;
}

/** Prints what `answer` finds in the build directory. Standard output holds nothing else, since scripts read it. */
export async function inspect(
  { history, quiet, debug }: InspectionOptions,
  answer: (inspection: Inspection) => Promise<string> | string,
): Promise<void> {
  const noProgress = !process.stderr.isTTY || Boolean(quiet);
  const reporter = await openReporter({ quiet, debug, noProgress, stdoutIsResult: true });
  const { log, events } = reporter;
  let configuration: Configuration | undefined;
  let catalog: RecipeCatalog | undefined;
  let text: string;
  try {
    const loaded = loadConfiguration(currentInvocation({ debug }), { log, history });
    configuration = loaded;
    text = await answer({
      configuration,
      log,
      catalog: async (options) => {
        catalog = await RecipeCatalog.open(loaded, { events, ...options });
        return catalog;
      },
    });
  } finally {
    await catalog?.close();
    configuration?.close();
    reporter.footer.close();
  }
  process.stdout.write(process.stdout.isTTY ? printable(text) : text);
  if (reporter.messages.errors > 0) process.exitCode = 1;
}
