import { type Command, InvalidArgumentError } from "commander";
import { UserError } from "../../../engine/errors.ts";
import { CacheServiceService } from "../../../proto/generated/bakehouse/v1/cache.ts";
import { byteCount } from "../../option-values.ts";
import { formatBytes } from "../../terminal/quantities.ts";
import { printJson, printTable } from "../../terminal/table.ts";
import { withFarm } from "../farm-client.ts";
import { addFarmOptions, type FarmOptions } from "../farm-options.ts";
import { type CacheKind, importFolder } from "../import-cache.ts";

interface CareOptions extends FarmOptions {
  team: string;
  unusedFor?: number;
  maxSize?: number;
  dryRun?: true;
}

const SECONDS_IN: Readonly<Record<string, number>> = { s: 1, m: 60, h: 3_600, d: 86_400, w: 604_800 };

function seconds(text: string): number {
  const [, count, unit = ""] = /^(\d{1,6})([smhdw])$/.exec(text) ?? [];
  if (!count) throw new InvalidArgumentError("Give a time such as 12h, 30d or 4w.");
  return Number(count) * (SECONDS_IN[unit] ?? 1);
}

function print<Row>(options: FarmOptions, teams: Row[], heading: string[], cells: (row: Row) => (string | number)[]) {
  if (options.json) printJson({ teams });
  else printTable([heading, ...teams.map(cells)]);
}

async function stats(options: FarmOptions): Promise<void> {
  const { teams } = await withFarm(options, (farm) => farm.callSlowly(CacheServiceService.getCacheStats, {}));
  print(options, teams, ["TEAM", "ARTIFACTS", "SIZE", "DOWNLOADS", "SIZE", "BLOBS", "SIZE", "QUOTA"], (team) => [
    ...[team.team, team.artifacts, formatBytes(team.artifactBytes), team.downloads, formatBytes(team.downloadBytes)],
    ...[team.blobs, formatBytes(team.blobBytes), team.quotaBytes ? formatBytes(team.quotaBytes) : "-"],
  ]);
}

async function verify(options: CareOptions): Promise<void> {
  const request = { team: options.team };
  const { teams } = await withFarm(options, (farm) => farm.callSlowly(CacheServiceService.verifyCache, request));
  const heading = ["TEAM", "BLOBS READ", "DAMAGED", "ENTRIES DROPPED"];
  print(options, teams, heading, (team) => [team.team, team.blobs, team.damagedBlobs, team.droppedEntries]);
}

async function collect(options: CareOptions): Promise<void> {
  const { team, unusedFor: unusedSeconds, maxSize: maxBytes, dryRun = false } = options;
  const request = { team, unusedSeconds, maxBytes, dryRun };
  const { teams } = await withFarm(options, (farm) => farm.callSlowly(CacheServiceService.pruneCache, request));
  print(options, teams, ["TEAM", "ENTRIES REMOVED", "BLOBS REMOVED", "FREED", "KEPT"], (team) => [
    ...[team.team, team.removedEntries, team.removedBlobs],
    ...[formatBytes(team.removedBytes), formatBytes(team.keptBytes)],
  ]);
  if (dryRun && !options.json) console.log("This was a dry run: nothing was removed.");
}

async function importFolders(folders: string[], options: FarmOptions & Partial<Record<CacheKind, string>>) {
  const named = (["sstate", "downloads"] as const).flatMap((kind) =>
    options[kind] ? [{ kind, folder: options[kind] }] : [],
  );
  const all = [...named, ...folders.map((folder) => ({ kind: undefined, folder }))];
  if (all.length === 0) throw new UserError("Name an SSTATE_DIR or a DL_DIR to import.");
  const imports = await withFarm(options, async (farm) => {
    const done = [];
    for (const { kind, folder } of all) done.push(await importFolder(farm, folder, kind));
    return done;
  });
  if (options.json) return printJson({ imports });
  const heading = ["FOLDER", "KIND", "FILES", "SIZE", "UPLOADED", "LEFT OUT"];
  const rows = imports.map(({ folder, kind, files, bytes, uploadedBytes, leftOut }) => [
    ...[folder, kind, files],
    ...[formatBytes(bytes), formatBytes(uploadedBytes), leftOut.length],
  ]);
  printTable([heading, ...rows]);
  const leftOut = imports.flatMap(({ leftOut }) => leftOut.map(({ path, reason }) => [path, reason]));
  if (leftOut.length > 0) printTable([["LEFT OUT", "WHY"], ...leftOut]);
}

export function defineCommand(command: Command): void {
  const add = (name: string, description: string) => addFarmOptions(command.command(name)).description(description);
  add("stats", "Show what is stored: your team's, or every team's for an administrator").action(stats);
  add("verify", "Read every blob, and drop what is damaged so that it is built again")
    .option("--team <team>", "only this team's", "")
    .action(verify);
  add("gc", "Prune by last use, and bring teams within their quotas. Safe during builds")
    .option("--team <team>", "only this team's", "")
    .option("--unused-for <time>", "remove what has not been used for this long, such as 30d", seconds)
    .option("--max-size <size>", "bring each team down to this size, the longest unused first", byteCount)
    .option("--dry-run", "only say what would go")
    .action(collect);
  add("import", "Take an existing SSTATE_DIR or DL_DIR into your team's cache")
    .argument("[folders...]", "of either kind, told by their files")
    .option("--sstate <folder>", "an SSTATE_DIR")
    .option("--downloads <folder>", "a DL_DIR")
    .action(importFolders);
}
