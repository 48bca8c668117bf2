import type { Command } from "commander";

/** What a command's module exports. Its action sets `process.exitCode`, or throws a `UserError`. */
export interface CommandModule {
  defineCommand(command: Command): void;
}

export type CommandEntry = readonly [summary: string, load: () => Promise<CommandModule>];

const inPython =
  (module: string, ...words: string[]) =>
  async () =>
    (await import("./python-tool.ts")).pythonTool(module, ...words);

/** Only the module of the command that runs is loaded: start-up time counts in every build. */
export const commands: Readonly<Record<string, CommandEntry>> = {
  // In a build directory
  build: ["Do what bitbake does, here or on a farm", () => import("./build/build-command.ts")],
  why: ["Say why a target would be built again", () => import("./why/why-command.ts")],
  getvar: ["Print one variable, with its history", () => import("./getvar-command.ts")],
  layers: ["List, add and remove layers, and list their recipes", () => import("./layers/layers-command.ts")],
  "config-build": [
    "List, enable and disable configuration fragments",
    inPython("bakehouse.plugin_host", "bitbake-config-build", "bbconfigbuild"),
  ],
  compare: ["Check a target's task hashes against BitBake's", () => import("./signatures/compare-command.ts")],
  diffsigs: ["Compare two task signatures", () => import("./signatures/diffsigs-command.ts")],
  dumpsig: ["Print a task signature", () => import("./signatures/dumpsig-command.ts")],
  switch: ["Put Bakehouse in the place of a checkout's BitBake", () => import("./switch/switch-command.ts")],
  "compat-dir": ["Print the folder to use as BITBAKEDIR", () => import("./compat-dir-command.ts")],
  doctor: ["Check this machine and the farm, and give the cure", () => import("./doctor/doctor-command.ts")],
  python: ["Run a Python script with Bakehouse's bb importable", () => import("./python-command.ts")],
  hashserv: ["Run a hash-equivalence server for builds without a farm", () => import("./hashserv-command.ts")],
  hashclient: ["Ask or look after a hash-equivalence server", inPython("hashserv")],
  prserv: ["Start or stop a server of package revisions", inPython("prserv")],
  // With a farm
  builds: ["List the farm's latest builds", () => import("./farm/commands/builds-command.ts")],
  watch: ["Follow a build on the farm", () => import("./farm/commands/watch-command.ts")],
  logs: ["Print the logs of a build's tasks", () => import("./farm/commands/logs-command.ts")],
  shell: ["Open a failed task's work folder, or fetch its files", () => import("./farm/commands/shell-command.ts")],
  cancel: ["End a build on the farm", () => import("./farm/commands/cancel-command.ts")],
  download: ["Fetch what a build left in DEPLOY_DIR", () => import("./farm/commands/download-command.ts")],
  agents: ["List the farm's agents", () => import("./farm/commands/agents-command.ts")],
  drain: ["Let an agent finish its work and give it no more", () => import("./farm/commands/drain-command.ts")],
  // Running a farm
  farm: ["Run a whole farm on this machine, or back one up", () => import("./services/farm-command.ts")],
  coordinator: ["Run a coordinator", () => import("./services/coordinator-command.ts")],
  agent: ["Run an agent", () => import("./services/agent-command.ts")],
  cache: ["Show, verify, prune or fill the farm's cache", () => import("./farm/commands/cache-command.ts")],
  team: ["List and set up teams", () => import("./farm/commands/team-command.ts")],
  token: ["Make, list and revoke tokens", () => import("./farm/commands/token-command.ts")],
};
