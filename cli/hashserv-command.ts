import { basename, dirname } from "node:path";
import { type Command, Option } from "commander";
import { type FolderServerSettings, serveFolder } from "../engine/equivalence/folder-server.ts";
import { anonymousByDefault, permissionsNamed } from "../engine/equivalence/permissions.ts";
import { UserError } from "../engine/errors.ts";
import { printable } from "./terminal/printable.ts";

interface Options {
  readonly bind: string;
  readonly dir: string;
  readonly database?: string;
  readonly upstream?: string;
  readonly readOnly?: boolean;
  readonly anonPerms: string;
  readonly adminUser?: string;
  readonly adminPassword?: string;
  readonly log: string;
}

function settingsOf(options: Options): FolderServerSettings {
  const { bind, dir, database, upstream, readOnly, adminUser: username, adminPassword: token } = options;
  if (database?.includes("://")) throw new UserError("--database takes a file. Bakehouse uses no SQL server.");
  if (Boolean(username) !== Boolean(token)) throw new UserError("--admin-user and --admin-password go together.");
  const place = database ? { folder: dirname(database), database: basename(database) } : { folder: dir };
  const administrator = username && token ? { username, token } : undefined;
  try {
    const anonymous = permissionsNamed(options.anonPerms.split(/[\s,]+/).filter(Boolean));
    return { ...place, addresses: [bind], upstream, readOnly, anonymous, administrator };
  } catch (error) {
    throw new UserError(`--anon-perms: ${(error as Error).message}`);
  }
}

async function serve(options: Options): Promise<void> {
  const stopped = new Promise((resolve) => process.once("SIGINT", resolve).once("SIGTERM", resolve));
  const isSilent = /^(error|critical)$/i.test(options.log);
  const warn = (message: string) => isSilent || process.stderr.write(`WARNING: ${printable(message)}\n`);
  const server = await serveFolder(settingsOf(options), warn);
  process.stdout.write(`BB_HASHSERVE = "${server.address}"\n`);
  await stopped;
  await server.close();
}

export function defineCommand(command: Command): void {
  const option = (flags: string, text: string, variable: string) =>
    new Option(flags, text).env(`HASHSERVER_${variable}`);
  const readOnly = process.env.HASHSERVER_READ_ONLY === "1";
  command
    .description("Serve BitBake's hash-server protocol until Ctrl-C or SIGTERM.")
    .addOption(
      option("-b, --bind <address>", "unix://PATH, HOST:PORT or ws://HOST:PORT", "BIND").default(
        "unix://./hashserve.sock",
      ),
    )
    .option("--dir <folder>", "where the equivalences are kept; a hashserv.db there is taken in", ".")
    .addOption(option("-d, --database <file>", "take in this database of BitBake's, and keep ours beside it", "DB"))
    .addOption(option("-u, --upstream <address>", "a server to ask what this one does not know", "UPSTREAM"))
    .option("-r, --read-only", "answer reports without keeping them", readOnly)
    .addOption(
      option("--anon-perms <list>", "what needs no login, or @none", "ANON_PERMS").default(
        anonymousByDefault.join(","),
      ),
    )
    .addOption(option("--admin-user <name>", "make or reset this user, with every permission", "ADMIN_USER"))
    .addOption(option("--admin-password <token>", "that user's token", "ADMIN_PASSWORD"))
    .addOption(option("-l, --log <level>", "ERROR or CRITICAL hides warnings", "LOG_LEVEL").default("WARNING"))
    .action(serve);
}
