// The requests that look after a hash server's users and data. A build makes none of them but `auth`.
import { setTimeout } from "node:timers/promises";
import type { Caller } from "./caller.ts";
import { ProtocolError } from "./lines.ts";
import { type Fields, fieldsOf, text } from "./messages.ts";
import { permissionsNamed } from "./permissions.ts";
import { queryColumns, type Upkeep } from "./upkeep.ts";
import type { Users } from "./users.ts";

export type Request = (caller: Caller, fields: Fields) => unknown;

/** Slows down guessing. */
const REFUSAL_MILLISECONDS = 1000;

function offered<T>(part: T | undefined): T {
  if (!part) throw new ProtocolError("This hash server is not managed through this protocol");
  return part;
}

export function upkeepFor(caller: Caller, use: "read" | "write"): Upkeep {
  if (use === "write") caller.needToWrite("@db-admin");
  else caller.need("@db-admin");
  return offered(caller.service.options.upkeep);
}

function usersFor(caller: Caller, use: "read" | "write", isOwnAccount = false): Users {
  if (!isOwnAccount) caller.need("@user-admin");
  if (use === "write" && caller.service.options.readOnly) throw new ProtocolError("This hash server is read-only");
  return offered(caller.service.options.users);
}

/** For what users may do to their own accounts, which is whose they mean if they name none. */
function onAccount(use: "read" | "write", act: (users: Users, username: string) => unknown): Request {
  return (caller, fields) => {
    const own = caller.account?.username;
    const users = usersFor(caller, use, own !== undefined && (fields.username ?? own) === own);
    return act(users, text({ username: fields.username ?? own }, "username"));
  };
}

export const adminRequests: Readonly<Record<string, Request>> = {
  async auth(caller, fields) {
    const username = text(fields, "username");
    caller.account = await caller.service.options.logIn?.(username, text(fields, "token"));
    if (caller.account) return { result: true, ...caller.account };
    await setTimeout(REFUSAL_MILLISECONDS);
    throw new ProtocolError(`Unable to authenticate as ${username}`);
  },
  "become-user"(caller, fields) {
    const account = usersFor(caller, "read").find(text(fields, "username"));
    if (!account) throw new ProtocolError(`There is no user named '${fields.username}'`);
    caller.account = account;
    return account;
  },
  "get-user": onAccount("read", (users, username) => users.find(username) ?? null),
  "refresh-token": onAccount("write", (users, username) => ({ username, token: users.refreshToken(username) })),
  "delete-user": onAccount("write", (users, username) => {
    users.remove(username);
    return { username };
  }),
  "get-all-users": (caller) => ({ users: usersFor(caller, "read").list() }),
  "new-user": (caller, fields) =>
    usersFor(caller, "write").add(text(fields, "username"), permissionsNamed(fields.permissions)),
  "set-user-perms": (caller, fields) =>
    usersFor(caller, "write").setPermissions(text(fields, "username"), permissionsNamed(fields.permissions)),

  "get-db-usage": (caller) => ({ usage: upkeepFor(caller, "read").usage() }),
  "get-db-query-columns": (caller) => upkeepFor(caller, "read") && { columns: queryColumns },
  remove: (caller, { where }) => ({ count: upkeepFor(caller, "write").remove(fieldsOf(where)) }),
  "clean-unused"(caller, { max_age_seconds: seconds }) {
    if (typeof seconds !== "number" || seconds < 0) throw new ProtocolError("'max_age_seconds' must be 0 or more");
    return { count: upkeepFor(caller, "write").removeOrphans(seconds) };
  },
  "gc-mark": (caller, fields) => ({
    count: upkeepFor(caller, "write").keep(text(fields, "mark"), fieldsOf(fields.where)),
  }),
  "gc-status": (caller) => upkeepFor(caller, "read").status(),
  "gc-sweep": (caller, fields) => ({ count: upkeepFor(caller, "write").sweep(text(fields, "mark")) }),
};
