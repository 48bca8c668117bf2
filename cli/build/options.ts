import { type Command, Option } from "commander";
import type { BuildRequest } from "../../engine/contracts.ts";
import { currentInvocation } from "./invocation.ts";

/** `bitbake`'s options under commander's names, then our own. */
export interface BuildOptions {
  showVersions?: true;
  environment?: true;
  graphviz?: true;
  parseOnly?: true;
  whyParsed?: true;
  shortcuts: boolean;
  dumpSignatures?: string[];
  revisionsChanged?: true;
  version?: true;
  force?: true;
  cmd?: string;
  clearStamp?: string[];
  runall?: string[];
  runonly?: string[];
  setscene: boolean;
  skipSetscene?: true;
  setsceneOnly?: true;
  dryRun?: true;
  continue?: true;
  buildfile?: string;
  read?: string[];
  postread?: string[];
  ignoreDeps?: string[];
  dialect?: string;
  debug?: number;
  logDomains?: string[];
  verbose?: true;
  quiet?: number;
  writeLog?: string;
  profile?: string | true;
  report?: string;
  ui?: string;
  bind?: string;
  idleTimeout?: string;
  remoteServer?: string;
  killServer?: true;
  observeOnly?: true;
  statusOnly?: true;
  serverOnly?: true;
  farm?: string;
  local?: true;
  token?: string;
  tlsCa?: string;
  detach?: true;
  outputs?: string[];
  json?: true;
  image?: string;
  label?: string[];
  taskTimeout?: string;
}

const each = (value: string, earlier: string[] = []) => [...earlier, value];
const commaList = (value: string, earlier: string[] = []) => [...earlier, ...value.split(",").filter(Boolean)];
const count = (_value: string, earlier = 0) => earlier + 1;

export function addBuildOptions(command: Command): void {
  command
    .argument("[target...]", "recipes to build, as NAME, NAME:do_TASK, mc:CONFIG:NAME, world or universe")
    .optionsGroup("Instead of building:")
    .option("-s, --show-versions", "list the newest and the preferred version of each recipe")
    .option("-e, --environment", "show each variable, global or of one recipe, with its history")
    .option("-g, --graphviz", "write the targets' task graph to task-depends.dot and pn-buildlist")
    .option("-p, --parse-only", "parse all recipes and stop")
    .option("--why-parsed", "say why the targets' recipes, or the last ones to be parsed, were parsed")
    .option("-S, --dump-signatures <handler>", "write signatures: none, lockedsigs or printdiff", each)
    .option("--revisions-changed", "exit with 1 if a floating source revision has moved")
    .option("--version", "show the BitBake version that this build directory gets")
    .optionsGroup("Which tasks run:")
    .option("-c, --cmd <task>", "run this task of each target (default: BB_DEFAULT_TASK, or build)")
    .option("-f, --force", "run the named task even if it is up to date")
    .option("-C, --clear-stamp <task>", "run this task again, and all that follows from it", commaList)
    .option("--runall <task>", "also run this task for each recipe in the graph", commaList)
    .option("--runonly <task>", "run only this task within the graph, and what it needs", commaList)
    .option("--no-setscene", "ignore shared state and build everything")
    .option("--skip-setscene", "restore nothing, but keep what was restored earlier")
    .addOption(
      new Option("--setscene-only", "restore what can be restored, and run no real task").conflicts("setscene"),
    )
    .option("-b, --buildfile <file>", "run tasks of this recipe file alone, without its dependencies")
    .option("-k, --continue", "after a failure, go on with all that does not depend on it")
    .option("-n, --dry-run", "walk through the tasks without running them")
    .optionsGroup("Configuration:")
    .option("-r, --read <file>", "read this file before bitbake.conf", each)
    .option("-R, --postread <file>", "read this file after bitbake.conf", each)
    .option("-I, --ignore-deps <name>", "treat this as provided, like ASSUME_PROVIDED", each)
    .option("--dialect <version>", "behave as this BitBake release, such as 2.8 (default: as the layers need)")
    .option("--no-shortcuts", "parse and evaluate everything afresh, with no cache (env: BAKEHOUSE_NO_SHORTCUTS)")
    .optionsGroup("Output:")
    .addOption(
      new Option("-q, --quiet", "show less; repeat for still less").argParser(count).conflicts(["verbose", "debug"]),
    )
    .option("-v, --verbose", "show tasks' notes, and trace shell tasks")
    .option("-D, --debug", "show debug messages; repeat for more", count)
    .option("-l, --log-domains <domain>", "show the debug messages of one domain, such as Fetcher", each)
    .option("-w, --write-log <file>", "write every event as a line of JSON ('' chooses a name)")
    .option("--report <file>", "write each task's hash, outcome and agent as JSON")
    .option("-P, --profile [part]", "show which recipes and expressions make parsing slow")
    .optionsGroup("Farm:")
    .addOption(new Option("--farm <address>", "build on the farm at HOST:PORT").env("BAKEHOUSE_FARM"))
    .option("--local", "build here although BAKEHOUSE_FARM is set")
    .addOption(new Option("--token <token>", "the farm's token").env("BAKEHOUSE_TOKEN"))
    .addOption(new Option("--tls-ca <file>", "the authority of the farm's certificate").env("BAKEHOUSE_TLS_CA"))
    .option("--detach", "submit the build, print its id and leave")
    .option("--outputs <pattern>", "download only these files or folders under DEPLOY_DIR, such as images", each)
    .option("--json", "with --detach: print the id as JSON")
    .addOption(new Option("--image <name>", "a build image that the farm allows").env("BAKEHOUSE_BUILD_IMAGE"))
    .option("--label <key=value>", "use only agents with this label", each)
    .option("--task-timeout <seconds>", "end a task that runs longer")
    .optionsGroup("BitBake's server and interfaces:")
    .addOption(new Option("-u, --ui <name>", "knotty or ncurses; others name their equivalent").env("BITBAKE_UI"))
    .option("--remote-server <address>", "the same as --farm")
    .option("--status-only", "exit with 0 if the farm answers")
    .option("-m, --kill-server", "succeeds: no server stays behind")
    .option("-T, --idle-timeout <seconds>", "has no effect: no server stays behind")
    .option("--observe-only", "see `bakehouse watch`")
    .option("-B, --bind <address>", "see `bakehouse coordinator`")
    .option("--server-only", "see `bakehouse farm up`");
}

/** In BitBake 2.18 `-P` takes one of these. In 2.8 it takes nothing, so any other word is a target. */
const profiledParts = ["main", "idle", "parsing"];

export function buildRequest(targets: readonly string[], options: BuildOptions): BuildRequest {
  const { profile, setscene, setsceneOnly, skipSetscene } = options;
  return {
    invocation: currentInvocation({
      preFiles: options.read,
      postFiles: options.postread,
      dialect: options.dialect,
      debug: options.debug,
      debugDomains: options.logDomains,
      verbose: options.verbose,
    }),
    targets: typeof profile === "string" && !profiledParts.includes(profile) ? [profile, ...targets] : targets,
    task: options.cmd,
    buildFile: options.buildfile,
    force: options.force,
    invalidate: options.clearStamp,
    keepGoing: options.continue,
    dryRun: options.dryRun,
    ignoredDependencies: options.ignoreDeps,
    runAll: options.runall,
    runOnly: options.runonly,
    setscene: !setscene ? "none" : setsceneOnly ? "only" : skipSetscene ? "skip" : undefined,
  };
}

/** The farm to build on, if any. */
export function chosenFarm(options: BuildOptions): string | undefined {
  return options.local ? undefined : (options.remoteServer ?? options.farm) || undefined;
}
