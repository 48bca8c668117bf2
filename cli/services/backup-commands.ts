import { randomUUID } from "node:crypto";
import { createReadStream, createWriteStream, existsSync, lstatSync, statSync } from "node:fs";
import { cp, mkdtemp, open, readlink, realpath, rename, rm } from "node:fs/promises";
import { dirname, isAbsolute, join } from "node:path";
import type { Writable } from "node:stream";
import type { Command } from "commander";
import { itemsOf, restore } from "../../coordinator/backup/backup.ts";
import type { BackupItem } from "../../coordinator/backup/backup-file.ts";
import { openState, type StateSettings } from "../../coordinator/state/open-state.ts";
import { type State, StateInUseError } from "../../coordinator/state/state.ts";
import { UserError } from "../../engine/errors.ts";
import { addStateOptions, type StateOptions, stateOf } from "./coordinator-options.ts";
import { noteStateInUse, refuseMovedState } from "./moved-state.ts";
import { addSetting } from "./service-options.ts";
import { forOperator } from "./start-coordinator.ts";

/** `farm up` has no use for its libraries. */
const backupFile = () => import("../../coordinator/backup/backup-file.ts");

async function withState(settings: StateSettings, use: (state: State) => Promise<void>): Promise<void> {
  const state = await openState(settings);
  await use(state).finally(() => state.close());
}

/** The logs only grow, so a copy of a running coordinator's folder is what a crash would have left. */
async function withCopy(folder: string, use: (state: State) => Promise<void>): Promise<void> {
  const copy = await mkdtemp(join(dirname(folder), "backup-"));
  try {
    for (const name of ["values.log", "journals"]) await cp(join(folder, name), join(copy, name), { recursive: true });
    await withState({ folder: copy }, use);
  } finally {
    await rm(copy, { recursive: true, force: true });
  }
}

/** Where a chain of links ends. The file need not exist yet. */
async function behindLinks(file: string): Promise<string> {
  if (!lstatSync(file, { throwIfNoEntry: false })?.isSymbolicLink()) return file;
  const target = await readlink(file);
  return behindLinks(isAbsolute(target) ? target : `${await realpath(dirname(file))}/${target}`);
}

/** An earlier backup of that name stays until the new one is whole and on the disk. */
async function writeWhole(name: string, write: (output: Writable) => Promise<void>): Promise<void> {
  // A pipe or a device cannot be replaced.
  if (statSync(name, { throwIfNoEntry: false })?.isFile() === false) return write(createWriteStream(name));
  const file = await behindLinks(name);
  const partial = `${file}.${randomUUID()}.partial`;
  const handle = await open(partial, "wx", 0o600);
  try {
    await write(createWriteStream(partial, { flags: "r+" }));
    await handle.sync();
    await rename(partial, file);
  } finally {
    await handle.close();
    await rm(partial, { force: true });
  }
}

async function* counted(items: AsyncIterable<BackupItem>, verb: string): AsyncIterable<BackupItem> {
  const counts = new Map<string | undefined, number>();
  for await (const item of items) {
    const kind = "key" in item ? item.key.split("/")[0] : undefined;
    counts.set(kind, (counts.get(kind) ?? 0) + 1);
    yield item;
  }
  const kinds = { teams: "team", tokens: "token", builds: "builds", artifacts: "artifact", downloads: "download" };
  const figures = Object.entries(kinds).map(([name, kind]) => `${name}: ${counts.get(kind) ?? 0}`);
  console.error(`${verb} ${figures.join(", ")}`);
}

async function backUp(file: string, options: StateOptions): Promise<void> {
  const { writeBackup } = await backupFile();
  const settings = stateOf(options);
  if (file === "-" && process.stdout.isTTY) throw new UserError("A backup is not text. Name a file, or redirect it.");
  if ("folder" in settings && !existsSync(settings.folder))
    throw new UserError(`${options.dir} holds no farm's state.`);
  if ("folder" in settings) refuseMovedState(dirname(settings.folder));
  const save = (state: State) => {
    const write = (output: Writable) => writeBackup(counted(itemsOf(state), "Backed up"), output);
    return file === "-" ? write(process.stdout) : writeWhole(file, write);
  };
  if (!("folder" in settings)) return withState({ ...settings, asFound: true }, save);
  const written = statSync(join(settings.folder, "values.log"), { throwIfNoEntry: false })?.mtime.toISOString();
  try {
    await withState(settings, save);
    // A coordinator that went to NATS without --dir has left no mark here.
    console.error(
      `No coordinator runs on these files, last written at ${written}. If the farm uses NATS, give --nats.`,
    );
  } catch (error) {
    if (!(error instanceof StateInUseError)) throw error;
    await withCopy(settings.folder, save);
  }
}

async function restoreFrom(file: string, options: StateOptions & { readonly replace?: boolean }): Promise<void> {
  const { readBackup } = await backupFile();
  const { replace = false } = options;
  if (file === "-" && replace) throw new UserError("--replace needs a file, which is checked before anything goes.");
  const read = () => readBackup(file === "-" ? process.stdin : createReadStream(file));
  if (file !== "-") for await (const _ of read());
  const settings = stateOf(options);
  await withState(settings, (state) => restore(state, counted(read(), "Read"), replace));
  noteStateInUse(options.dir, settings);
  console.error("The state is restored. Start the coordinators, then run `bakehouse cache verify`.");
}

export function addBackupCommands(farm: Command): void {
  const define = (name: string, description: string, stream: string) => {
    const command = farm.command(name).description(description).argument("<file>", `or - for standard ${stream}`);
    addSetting(command, "--dir <folder>", "the farm's folder, where the state is in files");
    addStateOptions(command);
    return command;
  };
  define("backup", "Write a farm's teams, tokens, indexes and builds to a file", "output").action((file, options) =>
    backUp(file, options).catch(forOperator),
  );
  define("restore", "Put a backup into files or NATS, while no coordinator runs", "input")
    .option("--replace", "remove the farm that the state holds")
    .action((file, options) => restoreFrom(file, options).catch(forOperator));
}
