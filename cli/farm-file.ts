// `bakehouse.conf` names a farm for every command below it, whatever kas or a script does to the environment.
import { existsSync, statSync } from "node:fs";
import { userInfo } from "node:os";
import { dirname, join, resolve } from "node:path";
import { UserError } from "../engine/errors.ts";
import { decodeLines } from "../engine/syntax/decode.ts";
import { readNamedFile } from "./named-file.ts";

export const farmFileName = "bakehouse.conf";

const fileSettings = ["BAKEHOUSE_TOKEN_FILE", "BAKEHOUSE_TLS_CA"];
const settingNames = ["BAKEHOUSE_FARM", ...fileSettings, "BAKEHOUSE_STORE_ADDRESS", "BAKEHOUSE_BUILD_IMAGE"];
const assignment = /^(?:export\s+)?(\w+)\s*=\s*(?:"([^"]*)"|'([^']*)'|([^\s"'#]*))\s*(?:\s#.*)?$/;
const largestFile = 2 ** 16;

/** The account's, since kas gives each run a `HOME` of its own. */
function accountHome(): string | undefined {
  try {
    return userInfo().homedir;
  } catch {
    return process.env.HOME;
  }
}

function withParents(folder: string): string[] {
  return folder === dirname(folder) ? [folder] : [folder, ...withParents(dirname(folder))];
}

function currentFolders(): string[] {
  try {
    return [process.cwd()];
  } catch {
    return [];
  }
}

/** The nearest one at or above the build directory, or else the current folder. */
export function findFarmFile(): string | undefined {
  const buildFolders = process.env.BBPATH?.split(":").filter((folder) => folder.startsWith("/")) ?? [];
  return [...buildFolders.slice(0, 1), ...currentFolders()]
    .flatMap(withParents)
    .map((folder) => join(folder, farmFileName))
    .find(existsSync);
}

function readSettings(file: string): Record<string, string> {
  const stats = statSync(file);
  if (stats.uid !== 0 && stats.uid !== process.getuid?.()) {
    throw new UserError(`${file} belongs to another user, who could send your sources anywhere. Set BAKEHOUSE_FARM.`);
  }
  if (!stats.isFile() || stats.size > largestFile) throw new UserError(`${file} must be a file of at most 64 KiB.`);
  const settings: Record<string, string> = {};
  for (const [index, text] of decodeLines(readNamedFile(file, farmFileName), file).entries()) {
    const [line, place] = [text.trim(), `${file}:${index + 1}`];
    if (line === "" || line.startsWith("#")) continue;
    const [, name, ...values] = assignment.exec(line) ?? [];
    const value = values.join("");
    if (!name) throw new UserError(`${place}: expected NAME = "VALUE"`);
    if (name === "BAKEHOUSE_TOKEN") {
      throw new UserError(
        `${place}: a token does not belong here. Put it in a file, and name that in BAKEHOUSE_TOKEN_FILE.`,
      );
    }
    if (!settingNames.includes(name)) throw new UserError(`${place}: ${name} is none of ${settingNames.join(", ")}`);
    if (value.includes("${")) throw new UserError(`${place}: variables are not expanded in this file`);
    const isPath = value !== "" && fileSettings.includes(name);
    settings[name] = isPath
      ? resolve(
          dirname(file),
          value.replace(/^~(?=\/)/, () => accountHome() ?? "~"),
        )
      : value;
  }
  if (settings.BAKEHOUSE_FARM === undefined) throw new UserError(`${file} does not set BAKEHOUSE_FARM.`);
  return settings;
}

function farmAmong(args: readonly string[]): string | undefined {
  const at = args.findLastIndex((word) => /^--(farm|remote-server)(=|$)/.test(word));
  return at < 0 ? undefined : (args[at]?.split("=")[1] ?? args[at + 1]);
}

function keptTokenFile(address: string | undefined): string | undefined {
  const farm = address?.replace(/^grpcs?:\/\//, "");
  if (!farm || farm.includes("/")) return undefined;
  return [process.env.HOME, accountHome()]
    .flatMap((home) => (home ? join(home, ".config/bakehouse/tokens", farm) : []))
    .find(existsSync);
}

/** Fills in the environment, where commands look. The file's token and authority are for its own farm alone. */
export function applyFarmFile(args: readonly string[]): void {
  const { env } = process;
  const named = farmAmong(args) ?? env.BAKEHOUSE_FARM;
  const file = named === undefined ? findFarmFile() : undefined;
  const settings = file ? readSettings(file) : {};
  for (const [name, value] of Object.entries(settings)) env[name] ??= value;
  // The shell's token may be another farm's, unless the shell names the farm too.
  if (!file && (env.BAKEHOUSE_TOKEN || env.BAKEHOUSE_TOKEN_FILE)) return;
  const tokenFile = settings.BAKEHOUSE_TOKEN_FILE || keptTokenFile(named ?? env.BAKEHOUSE_FARM);
  if (!tokenFile) return;
  env.BAKEHOUSE_TOKEN_FILE = tokenFile;
  delete env.BAKEHOUSE_TOKEN;
}
