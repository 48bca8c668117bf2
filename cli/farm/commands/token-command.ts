import type { Command } from "commander";
import { AdminServiceService, type Token } from "../../../proto/generated/bakehouse/v1/admin.ts";
import { commaList } from "../../option-values.ts";
import { printJson, printTable } from "../../terminal/table.ts";
import { withFarm } from "../farm-client.ts";
import { addFarmOptions, type FarmOptions } from "../farm-options.ts";
import { unknownTeams } from "./team-names.ts";

interface CreateOptions extends FarmOptions {
  team: string;
  roles: string[];
  description: string;
}

function rowOf({ id, team, roles, createTime, revoked, description }: Token): string[] {
  const day = createTime?.toISOString().slice(0, 10) ?? "";
  return [id, team, roles.join(","), day, revoked ? "revoked" : "valid", description];
}

async function create(options: CreateOptions): Promise<void> {
  const { team, roles, description } = options;
  const created = await withFarm(options, async (farm) => {
    const [unknown] = await unknownTeams(farm, [team]);
    const answer = await farm.call(AdminServiceService.createToken, { team, roles, description });
    if (unknown) console.error(`WARNING: There was no team ${team}, so it has been made.`);
    return answer;
  });
  if (options.json) return printJson(created);
  // Only the secret goes to standard output, so that a script can take it.
  console.error(
    `Token ${created.token?.id} of team ${team}. The farm keeps only its hash, so this is its one showing:`,
  );
  console.log(created.secret);
}

export function defineCommand(command: Command): void {
  addFarmOptions(command.command("create"))
    .description("Make a token, and print its secret")
    .option("--team <team>", "whose it is; a new name makes the team", "default")
    .option("--roles <roles>", "of read, build, admin and agent, with commas", commaList, ["build"])
    .option("--description <text>", "what it is for", "")
    .action(create);
  addFarmOptions(command.command("list"))
    .description("List the tokens, without their secrets")
    .action(async (options: FarmOptions) => {
      const { tokens } = await withFarm(options, (farm) => farm.call(AdminServiceService.listTokens, {}));
      if (options.json) printJson({ tokens });
      else printTable([["ID", "TEAM", "ROLES", "CREATED", "STATE", "DESCRIPTION"], ...tokens.map(rowOf)]);
    });
  addFarmOptions(command.command("revoke"))
    .description("End a token for good")
    .argument("<id>", "as `bakehouse token list` shows it")
    .action(async (id: string, options: FarmOptions) => {
      await withFarm(options, (farm) => farm.call(AdminServiceService.revokeToken, { id }));
      if (options.json) printJson({ revoked: id });
      else console.log(`Token ${id} is revoked.`);
    });
}
