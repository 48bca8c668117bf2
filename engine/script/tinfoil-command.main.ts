// Runs one of tinfoil's long commands. It is always local, since scripts go on to read the work folders.
import { appendFileSync } from "node:fs";
import { buildLocally } from "../build/local-build.ts";
import type { Configuration } from "../config/configuration.ts";
import type { BuildRequest, EventSink } from "../contracts.ts";
import { describeError, UserError } from "../errors.ts";
import type { Invocation } from "../invocation.ts";
import { loadConfiguration } from "../load-configuration.ts";
import type { LogSink } from "../log.ts";
import { resolveTaskGraph } from "../plan/resolve-task-graph.ts";
import { RecipeCatalog } from "../recipe/catalog.ts";
import { dependencyTree } from "./dependency-tree.ts";
import { taskSignatures } from "./task-signatures.ts";

type Command =
  | { name: "build"; targets: string[]; task?: string; buildFile?: string; quiet?: boolean }
  | { name: "tree"; targets: string[]; task: string }
  | { name: "signatures"; targets: string[]; tasks: string[] };

type Request = Command & Pick<Invocation, "cwd" | "preFiles" | "postFiles" | "dialect"> & { relay: string };

const request: Request = JSON.parse(process.argv[2] as string);
const [finishing, stopping] = [new AbortController(), new AbortController()];
const tell = (line: object) => appendFileSync(request.relay, `${JSON.stringify(line)}\n`);

let isShown: (level: string) => boolean = () => true;
const events: EventSink = (event) => {
  if (event.type === "log" && (event.run || isShown(event.record.level))) tell({ log: event });
};
const log: LogSink = (record) => events({ type: "log", record });
const isError = (level: string) => level === "error" || level === "fatal";

async function perform(configuration: Configuration): Promise<void> {
  const { invocation, session } = configuration;
  session.python.call("bakehouse.event_relay:listen", request.relay);
  if (request.name === "build") {
    const { targets, task, buildFile } = request;
    const build: BuildRequest = { invocation, targets, task: task ?? undefined, buildFile };
    const options = { events, finishing: finishing.signal, stopping: stopping.signal };
    const { exitCode, tasks } = await buildLocally(configuration, build, options);
    const failedTasks = tasks.some(({ outcome }) => outcome === "failed");
    tell({ failedTasks });
    const isExplained = failedTasks || finishing.signal.aborted;
    if (exitCode !== 0 && !isExplained) throw new UserError("The build had errors, or was stopped");
    return;
  }
  const catalog = await RecipeCatalog.open(configuration, { events, signal: stopping.signal });
  try {
    if (request.name === "signatures") {
      tell({ signatures: await taskSignatures(configuration, catalog, request.targets, request.tasks) });
    } else {
      const wanted = { ...request, keepGoing: session.dialect.graphKeepsGoing, allowIncomplete: true };
      tell({ tree: dependencyTree(await resolveTaskGraph(configuration, catalog, wanted)) });
    }
  } finally {
    await catalog.close();
  }
}

/** Resolves to the reason of a failure. A failed task is none: it has an event of its own. */
async function run(): Promise<string | null> {
  const { cwd, preFiles, postFiles, dialect, relay } = request;
  const environment = { ...process.env } as Record<string, string>;
  const variables = { __tinfoil_relay: relay };
  process.chdir(cwd);
  // The script has seen the configuration's warnings already.
  isShown = isError;
  const invocation = { cwd, preFiles, postFiles, dialect, environment, variables, startTime: Date.now() };
  const configuration = loadConfiguration(invocation, { log });
  isShown = request.name === "build" && request.quiet ? isError : () => true;
  try {
    await perform(configuration);
  } finally {
    configuration.close();
  }
  return stopping.signal.aborted ? "Forced shutdown" : finishing.signal.aborted ? "Stopped build" : null;
}

function stop(): void {
  stopping.abort();
  finishing.abort();
}

process.on("SIGINT", () => finishing.abort()).on("SIGTERM", stop);
process.stdin.on("end", stop).resume();
void run()
  .catch(describeError)
  .then((end) => tell({ end }))
  .finally(() => process.stdin.destroy());
