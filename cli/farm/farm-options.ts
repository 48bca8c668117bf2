import { type Command, Option } from "commander";

export interface FarmOptions {
  farm?: string;
  token?: string;
  tlsCa?: string;
  json?: true;
}

export function addFarmOptions(command: Command): Command {
  return addAccessOptions(command).option("--json", "print the result as JSON");
}

export function addAccessOptions(command: Command): Command {
  return command
    .addOption(new Option("--farm <address>", "the farm, as HOST:PORT").env("BAKEHOUSE_FARM"))
    .addOption(new Option("--token <token>", "the farm's token").env("BAKEHOUSE_TOKEN"))
    .addOption(new Option("--tls-ca <file>", "the authority of the farm's certificate").env("BAKEHOUSE_TLS_CA"));
}
