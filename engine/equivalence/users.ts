import { createHash, randomBytes, timingSafeEqual } from "node:crypto";
import { existsSync, readFileSync, renameSync, writeFileSync } from "node:fs";
import { UserError } from "../errors.ts";
import { ProtocolError } from "./lines.ts";
import { type Account, allPermissions, type Permission } from "./permissions.ts";

const VERSION = 1;

export interface StoredUser extends Account {
  /** `sha256:SALT:DIGEST`, as in BitBake's database, so that its users can move here. */
  readonly token: string;
}

function digestOf(token: string, salt = randomBytes(8).toString("hex")): string {
  return `sha256:${salt}:${createHash("sha256").update(salt).update(token).digest("hex")}`;
}

const shown = ({ username, permissions }: Account): Account => ({
  username,
  permissions: permissions.includes("@all") ? allPermissions : permissions,
});

/** A hash server's users, in a file that only its owner can read. */
export class Users {
  constructor(private readonly path: string) {
    this.read();
  }

  /** Only the first time: a user who was deleted here stays deleted. */
  takeIn(read: () => StoredUser[]): void {
    const users = existsSync(this.path) ? [] : read();
    if (users.length > 0) this.write(users);
  }

  list(): Account[] {
    return this.read().map(shown);
  }

  find(username: string): Account | undefined {
    return this.list().find((user) => user.username === username);
  }

  logIn(username: string, token: string): Account | undefined {
    const user = this.read().find((each) => each.username === username);
    const [known, given] = [Buffer.from(user?.token ?? ""), Buffer.from(digestOf(token, user?.token.split(":")[1]))];
    return user && known.length === given.length && timingSafeEqual(known, given) ? shown(user) : undefined;
  }

  setAdministrator(username: string, token: string): void {
    this.put({ username, permissions: ["@all"], token: digestOf(token) });
  }

  add(username: string, permissions: Permission[]): Account & { token: string } {
    if (this.find(username)) throw new ProtocolError(`There is a user named '${username}' already`);
    const token = newToken();
    this.put({ username, permissions, token: digestOf(token) });
    return { ...shown({ username, permissions }), token };
  }

  refreshToken(username: string): string {
    const token = newToken();
    this.put({ ...this.existing(username), token: digestOf(token) });
    return token;
  }

  setPermissions(username: string, permissions: Permission[]): Account {
    this.put({ ...this.existing(username), permissions });
    return shown({ username, permissions });
  }

  remove(username: string): void {
    this.existing(username);
    this.write(this.read().filter((user) => user.username !== username));
  }

  private existing(username: string): StoredUser {
    const user = this.read().find((each) => each.username === username);
    if (!user) throw new ProtocolError(`There is no user named '${username}'`);
    return user;
  }

  private put(user: StoredUser): void {
    this.write([...this.read().filter(({ username }) => username !== user.username), user]);
  }

  private read(): StoredUser[] {
    if (!existsSync(this.path)) return [];
    try {
      const { version, users } = JSON.parse(readFileSync(this.path, "utf8"));
      if (version === VERSION) return users;
      throw new Error(`it has format ${version}, and this Bakehouse reads ${VERSION}`);
    } catch (error) {
      throw new UserError(`Cannot read the users in ${this.path}: ${(error as Error).message}`);
    }
  }

  private write(users: readonly StoredUser[]): void {
    const draft = `${this.path}.${process.pid}`;
    writeFileSync(draft, JSON.stringify({ version: VERSION, users }), { mode: 0o600, flush: true });
    renameSync(draft, this.path);
  }
}

/** Hexadecimal, so that no token looks like an option. */
const newToken = () => randomBytes(32).toString("hex");
