// How the coordinator and the agent read their flags, variables and secrets.
import { type Command, InvalidArgumentError, Option } from "commander";
import type { ListenAddress } from "../../coordinator/settings.ts";
import { readNamedFile } from "../named-file.ts";

/** Adds a flag that `BAKEHOUSE_FLAG` can also set. */
export function addSetting<T>(command: Command, flags: string, help: string, parse?: (text: string) => T, preset?: T) {
  const option = new Option(flags, help);
  option.env(`BAKEHOUSE_${option.name().toUpperCase().replaceAll("-", "_")}`);
  if (parse) option.argParser((text) => parse(text));
  command.addOption(preset === undefined ? option : option.default(preset, asTyped(preset)));
}

/** An address as `HOST:PORT`, a user as `UID:GID`, and an empty list as `none`. */
function asTyped(preset: unknown): string | undefined {
  if (typeof preset !== "object" || preset === null) return undefined;
  return Object.values(preset).join(Array.isArray(preset) ? "," : ":") || "none";
}

export function wholeNumber(least: number, most = 2 ** 31 - 1): (text: string) => number {
  return (text) => {
    if (/^\d+$/.test(text) && Number(text) >= least && Number(text) <= most) return Number(text);
    throw new InvalidArgumentError(`Give a whole number from ${least} to ${most}.`);
  };
}

export function listenAddress(text: string): ListenAddress {
  const [, bracketed, host = bracketed, port] = /^(?:\[([\da-f:.]+)\]|([\w.-]*)):(\d{1,5})$/i.exec(text) ?? [];
  if (!port || Number(port) > 65_535) throw new InvalidArgumentError("Write HOST:PORT.");
  return { host: host || "0.0.0.0", port: Number(port) };
}

/** For a flag without a value, whose variable may also say no. */
export function isSwitchedOn(name: string): boolean {
  return /^(1|true|yes)$/i.test(process.env[`BAKEHOUSE_${name}`] ?? "");
}

/** From `BAKEHOUSE_NAME`, or the file that `BAKEHOUSE_NAME_FILE` names. */
export function secretNamed(name: string): string | undefined {
  const variable = `BAKEHOUSE_${name}`;
  const file = process.env[`${variable}_FILE`];
  return (file ? readNamedFile(file, `${variable}_FILE`).toString() : process.env[variable])?.trim() || undefined;
}
