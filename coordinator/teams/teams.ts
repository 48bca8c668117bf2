import { isTeamName } from "../../store/blob.ts";
import { Records } from "../state/records.ts";
import type { KeyValues } from "../state/state.ts";
import { InvalidRequestError } from "./invalid-request.ts";

/** In `trusts` or `sharesWith`: every team. */
const EVERY_TEAM = "*";
const MAX_CREDENTIAL_BYTES = 256 * 1024;

export interface Team {
  readonly name: string;
  readonly trusts: string[];
  readonly sharesWith: string[];
  readonly weight: number;
  /** 0 for none. */
  readonly quotaBytes: number;
  /** Only their names. */
  readonly credentials: string[];
}

export interface TeamChanges {
  readonly trusts?: readonly string[];
  readonly sharesWith?: readonly string[];
  readonly weight?: number;
  readonly quotaBytes?: number;
  /** An empty value removes one. */
  readonly credentials?: Readonly<Record<string, string>>;
}

type TeamRecord = Omit<Team, "name" | "credentials"> & { readonly credentials: Record<string, string> };

const NEW_TEAM: TeamRecord = { trusts: [], sharesWith: [], weight: 1, quotaBytes: 0, credentials: {} };

export function checkTeamName(name: string): void {
  if (isTeamName(name)) return;
  const rule = "up to 63 lowercase letters, digits, - and _, starting with a letter or digit";
  throw new InvalidRequestError(`${JSON.stringify(name.slice(0, 80))} is not a team's name: use ${rule}`);
}

function checkChanges({ trusts = [], sharesWith = [], weight = 1, quotaBytes = 0, credentials = {} }: TeamChanges) {
  for (const name of [...trusts, ...sharesWith]) if (name !== EVERY_TEAM) checkTeamName(name);
  if (!(weight > 0 && Number.isFinite(weight))) throw new InvalidRequestError("A team's weight must be above 0");
  if (!Number.isSafeInteger(quotaBytes) || quotaBytes < 0)
    throw new InvalidRequestError("A quota is a number of bytes");
  for (const [name, value] of Object.entries(credentials)) {
    const isFile = /^~(\/[\w.-]+)+$/.test(name) && !/\/\.\.?(\/|$)/.test(name);
    if (!isFile && !/^[A-Za-z_]\w*$/.test(name)) {
      throw new InvalidRequestError(`A credential is named VARIABLE or ~/PATH, not ${JSON.stringify(name)}`);
    }
    if (value.includes("\0")) throw new InvalidRequestError(`The credential ${name} must be text`);
  }
}

function shown(name: string, record: TeamRecord): Team {
  return { name, ...record, credentials: Object.keys(record.credentials).sort() };
}

function names(list: readonly string[], team: string): boolean {
  return list.includes(team) || list.includes(EVERY_TEAM);
}

export class Teams {
  private readonly records: Records<TeamRecord>;

  constructor(values: KeyValues) {
    this.records = new Records(values, "team", 1);
  }

  /** A team that was never set has the defaults: it trusts nobody and shares nothing. */
  async get(name: string): Promise<Team> {
    return shown(name, await this.record(name));
  }

  async list(): Promise<Team[]> {
    return (await this.records.list()).map(({ key, value }) => shown(key, value));
  }

  async set(name: string, changes: TeamChanges = {}): Promise<Team> {
    checkTeamName(name);
    checkChanges(changes);
    const record = await this.records.modify(name, (old = NEW_TEAM) => {
      const credentials = Object.entries({ ...old.credentials, ...changes.credentials }).filter(([, value]) => value);
      if (Buffer.byteLength(JSON.stringify(credentials)) > MAX_CREDENTIAL_BYTES) {
        throw new InvalidRequestError(`A team's credentials may have ${MAX_CREDENTIAL_BYTES / 1024} KiB in all`);
      }
      return {
        trusts: [...new Set(changes.trusts ?? old.trusts)],
        sharesWith: [...new Set(changes.sharesWith ?? old.sharesWith)],
        weight: changes.weight ?? old.weight,
        quotaBytes: changes.quotaBytes ?? old.quotaBytes,
        credentials: Object.fromEntries(credentials),
      };
    });
    return shown(name, record);
  }

  /** The team itself, then each that it trusts and that shares with it. Trust is not passed on. */
  async readable(name: string): Promise<string[]> {
    const { trusts } = await this.record(name);
    const trusted = trusts.includes(EVERY_TEAM) ? this.list() : Promise.all(trusts.map((other) => this.get(other)));
    const sharing = (await trusted).filter((other) => other.name !== name && names(other.sharesWith, name));
    return [name, ...sharing.map((other) => other.name)];
  }

  /** The values, for the team's own fetch tasks. */
  async credentials(name: string): Promise<Record<string, string>> {
    return (await this.record(name)).credentials;
  }

  private async record(name: string): Promise<TeamRecord> {
    checkTeamName(name);
    return (await this.records.get(name))?.value ?? NEW_TEAM;
  }
}
