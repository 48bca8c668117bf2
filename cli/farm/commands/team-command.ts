import { readFileSync } from "node:fs";
import { type Command, InvalidArgumentError } from "commander";
import { UserError } from "../../../engine/errors.ts";
import { AdminServiceService, type Team } from "../../../proto/generated/bakehouse/v1/admin.ts";
import { byteCount, commaList } from "../../option-values.ts";
import { formatBytes } from "../../terminal/quantities.ts";
import { printJson, printTable } from "../../terminal/table.ts";
import { withFarm } from "../farm-client.ts";
import { addFarmOptions, type FarmOptions } from "../farm-options.ts";
import { likelyMeant, unknownAmong } from "./team-names.ts";

interface SetOptions extends FarmOptions {
  trusts?: string[];
  sharesWith?: string[];
  weight?: number;
  quota?: number;
  credential?: string[];
  removeCredential?: string[];
}

const collect = (value: string, earlier: string[] = []) => [...earlier, value];
function moreTeams(text: string, earlier: string[] = []): string[] {
  const names = commaList(text);
  return names.length > 0 ? [...earlier, ...names] : [];
}

const quota = (text: string) => (text === "0" || text === "none" ? 0 : byteCount(text));

function weight(text: string): number {
  if (Number(text) > 0 && Number.isFinite(Number(text))) return Number(text);
  throw new InvalidArgumentError("Give a number above 0.");
}

function refuseExpanded(name: string): void {
  if (name.startsWith("/"))
    throw new UserError("The shell has expanded the ~ of a credential. Quote it: '~/.netrc=FILE'.");
}

/** Refuses a name that looks mistyped, and gives the other unknown ones: a script may remove a credential twice. */
function unknownCredentials(held: readonly string[], names: readonly string[]): string[] {
  const unknown = names.filter((name) => !held.includes(name));
  for (const name of unknown) {
    refuseExpanded(name);
    const meant = held.find((each) => each.toLowerCase() === name.toLowerCase()) ?? likelyMeant(name, held);
    if (meant) throw new UserError(`The team has no credential ${name}. Did you mean ${meant}?`);
  }
  return unknown;
}

/** No value stands on the command line, where other users and the shell's history would see it. */
function readCredential(argument: string): [name: string, value: string] {
  const [name = "", file] = argument.split(/=(.*)/s);
  refuseExpanded(name);
  if (file === undefined) {
    const value = process.env[name];
    if (value) return [name, value];
    throw new UserError(`The variable ${name} is not set. Set it, or give ${name}=FILE.`);
  }
  let text: string;
  try {
    text = readFileSync(file === "-" ? 0 : file, "utf8");
  } catch (error) {
    // What follows the = may be the secret itself, given by mistake.
    throw new UserError(
      `Cannot read the file for ${name} (${(error as NodeJS.ErrnoException).code}). Give ${name}=FILE.`,
    );
  }
  const value = name.startsWith("~/") ? text : text.replace(/\r?\n$/, "");
  if (!value) throw new UserError(`The file for ${name} is empty.`);
  return [name, value];
}

function printTeams(teams: readonly Team[]): void {
  const list = (names: string[]) => names.join(",") || "-";
  const rowOf = (team: Team) => [
    ...[team.name, list(team.trusts), list(team.sharesWith), team.weight],
    ...[team.quotaBytes ? formatBytes(team.quotaBytes) : "-", list(team.credentials)],
  ];
  printTable([["TEAM", "TRUSTS", "SHARES WITH", "WEIGHT", "QUOTA", "CREDENTIALS"], ...teams.map(rowOf)]);
}

async function setTeam(name: string, options: SetOptions): Promise<void> {
  const { trusts, sharesWith, credential = [], removeCredential = [] } = options;
  const request = {
    name,
    trusts: trusts && { names: trusts },
    sharesWith: sharesWith && { names: sharesWith },
    weight: options.weight,
    quotaBytes: options.quota,
    credentials: Object.fromEntries([...removeCredential.map((name) => [name, ""]), ...credential.map(readCredential)]),
  };
  const others = [...(trusts ?? []), ...(sharesWith ?? [])].filter((other) => other !== name);
  const settings = [trusts, sharesWith, options.weight, options.quota, options.credential, options.removeCredential];
  const hasSettings = settings.some((value) => value !== undefined);
  const { team } = await withFarm(options, async (farm) => {
    const { teams } = await farm.call(AdminServiceService.listTeams, {});
    const isNew = unknownAmong(teams, hasSettings ? [name] : []).length > 0;
    const unknown = unknownAmong(teams, others);
    const absent = unknownCredentials(teams.find((each) => each.name === name)?.credentials ?? [], removeCredential);
    const answer = await farm.call(AdminServiceService.setTeam, request);
    if (isNew) console.error(`NOTE: There was no team ${name}, so it has been made.`);
    for (const each of absent) console.error(`WARNING: The team ${name} has no credential ${each} to remove.`);
    for (const other of unknown) console.error(`WARNING: There is no team ${other} yet.`);
    return answer;
  });
  if (options.json) printJson({ team });
  else printTeams(team ? [team] : []);
}

export function defineCommand(command: Command): void {
  addFarmOptions(command.command("list"))
    .description("List the teams")
    .action(async (options: FarmOptions) => {
      const { teams } = await withFarm(options, (farm) => farm.call(AdminServiceService.listTeams, {}));
      if (options.json) printJson({ teams });
      else printTeams(teams);
    });
  addFarmOptions(command.command("set"))
    .description("Create a team, or change the settings that are given")
    .argument("<team>")
    .option("--trusts <teams>", "whose results it reuses, with commas; '*' for all, '' for none", moreTeams)
    .option("--shares-with <teams>", "who may read its results, likewise", moreTeams)
    .option("--weight <number>", "its share of the slots when teams compete", weight)
    .option("--quota <size>", "the most that is kept for it, such as 200G, or none", quota)
    .option(
      "--credential <name[=file]>",
      "for its fetch tasks: VARIABLE from here, VARIABLE=FILE or '~/PATH=FILE'",
      collect,
    )
    .option("--remove-credential <name>", "forget one", collect)
    .action(setTeam);
}
