import { join } from "node:path";
import { DATABASE_FILE, takeInBitBakeDatabase, usersInBitBakeDatabase } from "./bitbake-database.ts";
import { FileStore, STORE_FILE } from "./file-store.ts";
import { HashService } from "./hash-service.ts";
import { type HashServer, startHashServer } from "./listen.ts";
import type { Permission } from "./permissions.ts";
import { Upkeep } from "./upkeep.ts";
import { Upstream } from "./upstream.ts";
import { Users } from "./users.ts";

export interface FolderServerSettings {
  /** The first on which it can listen is taken. */
  readonly addresses: readonly string[];
  readonly folder: string;
  /** The name that BitBake's database has, or would have, in the folder. Our files are named after it. */
  readonly database?: string;
  readonly upstream?: string;
  readonly readOnly?: boolean;
  /** What a caller may do without a login. A server that is given none has no users. */
  readonly anonymous?: readonly Permission[];
  readonly administrator?: { readonly username: string; readonly token: string };
}

/** A hash server that keeps what it learns in a folder. */
export async function serveFolder(settings: FolderServerSettings, warn: (text: string) => void): Promise<HashServer> {
  const { folder, database = DATABASE_FILE, readOnly, anonymous, administrator } = settings;
  const upstream = settings.upstream ? new Upstream(settings.upstream, warn) : undefined;
  const prefix = database === DATABASE_FILE ? "" : `${database}.`;
  const users = anonymous && new Users(join(folder, `${prefix}bakehouse-hash-users.json`));
  const store = new FileStore(folder, prefix + STORE_FILE);
  takeInBitBakeDatabase(store, join(folder, database), warn);
  users?.takeIn(() => usersInBitBakeDatabase(join(folder, database), warn));
  if (administrator) users?.setAdministrator(administrator.username, administrator.token);
  const onError = (error: NodeJS.ErrnoException) => {
    if (error.code !== "ECONNRESET" && error.code !== "EPIPE") warn(`Hash server: ${error.message}`);
  };
  const logIn = (username: string, token: string) => users?.logIn(username, token);
  const service = new HashService(store, {
    upstream,
    readOnly,
    onError,
    anonymous,
    logIn,
    users,
    upkeep: new Upkeep(store),
  });
  let failure: unknown;
  for (const address of settings.addresses) {
    try {
      const server = await startHashServer(address, service);
      await upstream?.ping();
      const close = () => server.close().then(() => [upstream?.close(), store.close()]);
      return { address: server.address, close: async () => void (await close()) };
    } catch (error) {
      failure = error;
    }
  }
  store.close();
  throw failure;
}
