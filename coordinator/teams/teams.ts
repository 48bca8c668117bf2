import { isTeamName } from "../../store/blob.ts";
import { Records } from "../state/records.ts";
import { type KeyValues, StateError } from "../state/state.ts";
import { CredentialKeys } from "./credential-keys.ts";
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

interface TeamRecord extends Omit<Team, "name" | "credentials"> {
  /** With `sealed`, the values are empty. */
  readonly credentials: Record<string, string>;
  readonly sealed?: string;
}

/** A coordinator that knows only format 1 must not take sealed credentials for empty ones. */
class TeamRecords extends Records<TeamRecord> {
  protected override formatOf({ sealed }: TeamRecord): number {
    return sealed ? 2 : 1;
  }
}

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

function shown(name: string, { sealed: _, ...record }: TeamRecord): Team {
  return { name, ...record, credentials: Object.keys(record.credentials).sort() };
}

function names(list: readonly string[], team: string): boolean {
  return list.includes(team) || list.includes(EVERY_TEAM);
}

export class Teams {
  private readonly records: Records<TeamRecord>;

  constructor(
    private readonly values: KeyValues,
    private readonly keys = new CredentialKeys(),
  ) {
    this.records = new TeamRecords(values, "team", 2);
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
      const credentials = Object.entries({ ...this.opened(name, old), ...changes.credentials }).filter(
        ([, value]) => value,
      );
      if (Buffer.byteLength(JSON.stringify(credentials)) > MAX_CREDENTIAL_BYTES) {
        throw new InvalidRequestError(`A team's credentials may have ${MAX_CREDENTIAL_BYTES / 1024} KiB in all`);
      }
      return {
        trusts: [...new Set(changes.trusts ?? old.trusts)],
        sharesWith: [...new Set(changes.sharesWith ?? old.sharesWith)],
        weight: changes.weight ?? old.weight,
        quotaBytes: changes.quotaBytes ?? old.quotaBytes,
        ...this.stored(name, Object.fromEntries(credentials)),
      };
    });
    if (Object.keys(changes.credentials ?? {}).length > 0) await this.values.settle();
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
    return this.opened(name, await this.record(name));
  }

  /** Throws if some team's credentials open with none of the keys. With `forget`, removes those instead. */
  async checkKeys(forget: boolean): Promise<void> {
    for (const { key, value } of await this.records.list()) {
      if (!forget) this.opened(key, value);
      else if (value.sealed && !this.keys.open(key, value.sealed)) {
        await this.records.put(key, { ...value, credentials: {}, sealed: undefined });
      }
    }
  }

  /** Seals with the first key all that is not. Gives the teams whose credentials stay in clear, for lack of a key. */
  async sealCredentials(): Promise<string[]> {
    const inClear: string[] = [];
    for (const { key, value } of await this.records.list()) {
      if (Object.keys(value.credentials).length === 0) continue;
      if (value.sealed && this.keys.open(key, value.sealed)?.byFirstKey) continue;
      const resealed = (old = value) => ({ ...old, ...this.stored(key, this.opened(key, old)) });
      if ((await this.records.modify(key, resealed)).sealed) await this.values.settle();
      else inClear.push(key);
    }
    return inClear;
  }

  private stored(team: string, credentials: Record<string, string>): Pick<TeamRecord, "credentials" | "sealed"> {
    const names = Object.keys(credentials);
    const sealed = names.length > 0 ? this.keys.seal(team, JSON.stringify(credentials)) : undefined;
    return { credentials: sealed ? Object.fromEntries(names.map((name) => [name, ""])) : credentials, sealed };
  }

  private opened(team: string, { credentials, sealed }: TeamRecord): Record<string, string> {
    if (!sealed) return credentials;
    const opened = this.keys.open(team, sealed);
    if (opened) return JSON.parse(opened.text);
    throw new StateError(
      `The fetch credentials of team ${team} are encrypted with a key that this coordinator lacks. ` +
        "Give it in BAKEHOUSE_CREDENTIALS_KEY. If it is lost, start once with --forget-credentials and set them again.",
    );
  }

  private async record(name: string): Promise<TeamRecord> {
    checkTeamName(name);
    return (await this.records.get(name))?.value ?? NEW_TEAM;
  }
}
