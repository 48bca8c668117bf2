import { createHash, randomBytes } from "node:crypto";
import { Records } from "../state/records.ts";
import type { KeyValues } from "../state/state.ts";
import { InvalidRequestError } from "./invalid-request.ts";
import { checkTeamName } from "./teams.ts";

export const ROLES = ["read", "build", "admin", "agent"] as const;
export type Role = (typeof ROLES)[number];

export interface TokenRequest {
  readonly team: string;
  readonly roles: readonly string[];
  readonly description?: string;
}

export interface Token {
  readonly id: string;
  readonly team: string;
  readonly roles: Role[];
  readonly description: string;
  readonly createTime: Date;
  readonly revoked: boolean;
}

type TokenRecord = Omit<Token, "createTime"> & { readonly createTime: number };

/** A secret is random and this long, so a fast hash is enough: there is nothing to guess. */
const SHORTEST_SECRET = 16;

const GRANTS: Record<Role, readonly Role[]> = {
  read: ["read"],
  build: ["read", "build"],
  admin: ["read", "build", "admin"],
  agent: ["agent"],
};

export function hasRole(token: { readonly roles: readonly string[] }, role: Role): boolean {
  return token.roles.some((held) => GRANTS[held as Role]?.includes(role));
}

function hashOf(secret: string): string {
  return createHash("sha256").update(secret).digest("hex");
}

function shown(record: TokenRecord): Token {
  return { ...record, createTime: new Date(record.createTime) };
}

function newRecord({ team, roles, description = "" }: TokenRequest): TokenRecord {
  checkTeamName(team);
  if (roles.length === 0 || !roles.every((role) => ROLES.includes(role as Role))) {
    throw new InvalidRequestError(`A token needs one or more of the roles ${ROLES.join(", ")}`);
  }
  if (description.length > 200) throw new InvalidRequestError("A token's description may have 200 characters");
  const id = randomBytes(6).toString("hex");
  return {
    id,
    team,
    roles: ROLES.filter((role) => roles.includes(role)),
    description,
    createTime: Date.now(),
    revoked: false,
  };
}

/** Tokens, stored under the SHA-256 of their secret. Each check reads the state, so a revocation holds at once. */
export class Tokens {
  private readonly records: Records<TokenRecord>;

  constructor(private readonly values: KeyValues) {
    this.records = new Records(values, "token", 1);
  }

  /** Undefined for a secret that is unknown or revoked. */
  async authenticate(secret: string): Promise<Token | undefined> {
    const record = (await this.records.get(hashOf(secret)))?.value;
    return record && !record.revoked ? shown(record) : undefined;
  }

  async create(request: TokenRequest): Promise<{ token: Token; secret: string }> {
    const secret = `bh_${randomBytes(24).toString("hex")}`;
    return { token: await this.ensure(secret, request), secret };
  }

  /** Registers a secret from the operator's settings, unless it is known. One that was revoked stays so. */
  async ensure(secret: string, request: TokenRequest): Promise<Token> {
    if (secret.length < SHORTEST_SECRET || !/^[!-~]+$/.test(secret)) {
      throw new InvalidRequestError(`A token needs at least ${SHORTEST_SECRET} ASCII characters, and no spaces`);
    }
    const record = newRecord(request);
    return shown(await this.records.modify(hashOf(secret), (known) => known ?? record));
  }

  /** Oldest first. */
  async list(): Promise<Token[]> {
    const records = (await this.records.list()).map(({ value }) => value);
    return records.sort((a, b) => a.createTime - b.createTime).map(shown);
  }

  /** False if there is no such token. */
  async revoke(id: string): Promise<boolean> {
    const found = (await this.records.list()).find(({ value }) => value.id === id);
    if (!found) return false;
    await this.records.put(found.key, { ...found.value, revoked: true });
    await this.values.settle();
    return true;
  }
}
