import { DataStore } from "../datastore/datastore.ts";
import { History } from "../datastore/history.ts";
import { describeRename, parseFailedMarker } from "../datastore/renamed-variables.ts";
import { HandledError, UserError } from "../errors.ts";
import { includedFiles } from "../evaluation/inclusion.ts";
import { type Layer, layerOf, readLayers } from "../evaluation/layers.ts";
import { warnOfOldSpellings } from "../evaluation/old-spelling.ts";
import { initializeFetchers } from "../fetch/open-source.ts";
import type { Invocation } from "../invocation.ts";
import type { LogSink } from "../log.ts";
import { fireEvent } from "../python/events.ts";
import type { Session } from "../session.ts";
import { allowsShortcuts } from "../shortcuts.ts";
import { readConfigurationFiles } from "./configuration-files.ts";
import { importEnvironment } from "./environment.ts";
import { chooseDialect } from "./first-look.ts";
import { preparePrService } from "./pr-service.ts";

export interface ConfigurationOptions {
  readonly log: LogSink;
  /** Record each variable's history, as `-e` needs. */
  readonly history?: boolean;
  /** For running tasks: sets `BB_WORKERCONTEXT`. */
  readonly workerContext?: boolean;
  /** Work to do while the configuration waits for Python. */
  readonly meanwhile?: Iterator<void>;
  /** Words in front of Python's command, such as pseudo's. */
  readonly pythonPrefix?: readonly string[];
  /** Added to Python's environment. */
  readonly pythonEnvironment?: Readonly<Record<string, string>>;
}

const mostRereads = 20;

/** A build directory's configuration, parsed, with the Python that it runs on. */
export class Configuration {
  /** By multiconfig name; "" is the default one. Event handlers and the build loop may write to these. */
  readonly multiconfigs: ReadonlyMap<string, DataStore>;
  readonly data: DataStore;

  constructor(
    readonly session: Session,
    readonly invocation: Invocation,
    /** The same as every process of the build gets them, never written to. Cached recipes are parsed from these. */
    readonly pristine: ReadonlyMap<string, DataStore>,
    readonly layers: readonly Layer[],
  ) {
    this.multiconfigs = new Map([...pristine].map(([mc, d]) => [mc, d.createCopy()]));
    for (const d of this.multiconfigs.values()) {
      for (const [name, value] of Object.entries(invocation.variables ?? {})) d.setVar(name, value);
    }
    this.data = this.dataOf("");
  }

  dataOf(mc: string): DataStore {
    const d = this.multiconfigs.get(mc);
    if (!d) throw new UserError(`No multiconfig named "${mc}" found; BBMULTICONFIG must list it`);
    return d;
  }

  layerPriority(file: string): number {
    return layerOf(this.layers, file)?.priority ?? 0;
  }

  close(): void {
    this.session.close();
  }
}

export function readConfiguration(
  session: Session,
  invocation: Invocation,
  options: Omit<ConfigurationOptions, "log">,
): Configuration {
  session.files.cwd = invocation.cwd;
  session.startTime = invocation.startTime;
  if (!allowsShortcuts(invocation)) session.turnShortcutsOff();
  session.useDialect(chooseDialect(session, invocation));
  const { verbose = false, debug = 0, debugDomains = [] } = invocation;
  session.python.send("bb.msg:init_msgconfig", verbose, debug, debugDomains);

  const environment = new DataStore(session);
  if (options.history) {
    environment.history = new History();
    session.python.send("bakehouse.variable_history:want_history");
  }
  importEnvironment(environment, invocation.environment);
  environment.setVar("__bbclasstype", "global");
  if (invocation.skipFragments) environment.setVar("_BB_SKIP_FRAGMENTS", "1");
  if (options.workerContext) environment.setVar("BB_WORKERCONTEXT", "1");

  const main = readDefault(environment, invocation);
  const all = new Map([["", main]]);
  for (const mc of main.words("BBMULTICONFIG")) {
    if (/^\d/.test(mc)) throw new UserError(`Multiconfig name '${mc}' is invalid: it cannot start with a digit`);
    const d = readConfigurationFiles(environment, invocation, mc);
    fireEvent(d, "bb.event:ConfigParsed");
    all.set(mc, d);
  }
  for (const d of all.values()) warnOfOldSpellings(d);
  if (all.size > 1) fireEvent(main, "bb.event:MultiConfigParsed", all);
  if (!session.dialect.oldVariableNames) refuseRenamedVariables(main);
  preparePrService(main, invocation);
  initializeFetchers(main);
  session.libraries.applyExclusions(main);
  useCaches(main);

  const layers = readLayers(main);
  return new Configuration(session, invocation, new Map([...all].map(([mc, d]) => [mc, seal(d, layers)])), layers);
}

/** A `ConfigParsed` handler that rewrites the configuration's files asks for another reading with `BB_INVALIDCONF`. */
function readDefault(environment: DataStore, invocation: Invocation): DataStore {
  const { session } = environment;
  for (let reading = 0; reading <= mostRereads; reading++) {
    const d = readConfigurationFiles(environment, invocation, "");
    startSignatureGenerator(d, invocation);
    fireEvent(d, "bb.event:ConfigParsed");
    if (d.getVar("BB_INVALIDCONF", false) !== true) {
      // Again, since the handlers may have changed its settings.
      startSignatureGenerator(d, invocation);
      return d;
    }
    session.files.forget();
  }
  throw new UserError(`A ConfigParsed handler still sets BB_INVALIDCONF after ${mostRereads} readings`);
}

function useCaches(d: DataStore): void {
  const { files, remembered, python } = d.session;
  const named = d.get("CACHE") && (d.get("PERSISTENT_DIR") || d.get("CACHE"));
  const folder = named ? files.absolute(named) : null;
  if (folder) remembered.file = `${folder}/bakehouse-code.dat`;
  python.send("bakehouse.bytecode:use_folder", folder);
}

function startSignatureGenerator(configuration: DataStore, { variables = {} }: Invocation): void {
  const d = configuration.createCopy();
  for (const [name, value] of Object.entries(variables)) d.setVar(name, value);
  const ignored = d.session.python.call("bb.parse:init_parser", d) as string[] | null;
  d.session.ignoredVariables = ignored ? new Set(ignored) : undefined;
}

/** A layer can declare a name obsolete after it was assigned, so assignments alone do not catch them all. */
function refuseRenamedVariables(d: DataStore): void {
  if (d.getVar(parseFailedMarker, false) === true) throw new HandledError("The configuration uses renamed variables");
  const found = [...d.session.renamedVariables].filter(([name]) => d.has(name) || d.alternatives.get(name));
  const messages = found
    .filter(([name]) => d.getVar(name, false) !== null || d.alternatives.get(name))
    .map(([name, replacement]) => {
      const assigned = [name, ...(d.alternatives.get(name) ?? []).map((alternative) => alternative.name)];
      const origin = assigned.map((each) => d.table.find(each)?.origin).find(Boolean);
      return describeRename(name, replacement, origin?.statement);
    });
  if (messages.length > 0) throw new UserError(messages.join("\n"));
}

/** The form that recipes start from. */
function seal(configuration: DataStore, layers: readonly Layer[]): DataStore {
  const d = configuration.snapshot();
  const priority = (pattern: string): number => layerOf(layers, pattern)?.priority ?? 0;
  const patterns = d.words("BBFILES").sort((a, b) => priority(a) - priority(b));
  d.setVar("BBFILES_PRIORITIZED", patterns.join(" "));
  d.setVar("__bbclasstype", "recipe");
  d.setVar("__configuration_files", includedFiles(d));
  d.files = [];
  return d;
}
