// A process that parses recipes for a ParsePool. It reads the configuration itself, then answers batches of jobs.
// If anything but a recipe fails it just ends: the pool then does the work elsewhere, and reports what is wrong.
import { type Configuration, readConfiguration } from "../config/configuration.ts";
import { newestDialect } from "../dialect.ts";
import { loadConfiguration } from "../load-configuration.ts";
import { engineOperations } from "../operations.ts";
import { EmbeddedTransport } from "../python/embedded-transport.ts";
import { Session } from "../session.ts";
import { runParseJob } from "./parse-job.ts";
import type { WorkerRequest, WorkerSetup } from "./parse-pool.ts";

let configuration: Configuration | undefined;

function configure({ invocation, installation }: WorkerSetup): Configuration {
  // The planner has already shown whatever the configuration logs.
  const log = (): void => {};
  if (!installation) return loadConfiguration(invocation, { log });
  const session = new Session(new EmbeddedTransport(installation), log, engineOperations());
  session.useDialect(newestDialect);
  return readConfiguration(session, invocation, {});
}

process.on("message", (request: WorkerRequest) => {
  try {
    if ("invocation" in request) configuration = configure(request);
    else process.send?.(request.map((job) => runParseJob(configuration as Configuration, job)));
  } catch {
    process.exit(1);
  }
});
process.on("disconnect", () => process.exit(0));
process.on("error", () => process.exit(0));
process.on("SIGINT", () => {});
