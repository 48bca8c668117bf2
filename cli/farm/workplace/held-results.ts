// Agents may go on in a kept directory only while all in it is in this build directory too. So the client notes the
// stamp of each result that a farm build has used, and tells the farm which of those are still untouched.

import { createHash, randomUUID } from "node:crypto";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { replaceFile } from "../../../engine/replace-file.ts";
import type { BuildFolders, ClientDirectory } from "../../../proto/generated/bakehouse/v1/builds.ts";
import { packHeld, type ResultName } from "../../../proto/held-results.ts";
import { statsAt } from "../place-files.ts";

const FORMAT = 1;
/** Keeps the request within the farm's limit. A directory that holds one of the others is not used again. */
const MOST_TOLD = 12_000;

interface Held extends ResultName {
  readonly stamp: string;
  readonly identity: string;
  readonly since: number;
}

interface Stored {
  readonly format: number;
  readonly key: string;
  readonly number: number;
  readonly held: readonly Held[];
  /** By path, the identity of each file that the farm's builds have deployed. Kept directories have these too. */
  readonly deployed: Readonly<Record<string, string>>;
  /** A build was submitted, and this directory has not seen its end. */
  readonly isPending?: boolean;
}

export interface UsedResult extends ResultName {
  /** Any of them shows that the result is here. */
  readonly stamps: readonly string[];
}

function identityOf(path: string): string | undefined {
  const stats = statsAt(path);
  return stats && `${stats.ino} ${stats.mtimeMs}`;
}

function read(file: string): Stored | undefined {
  try {
    const stored: Stored = JSON.parse(readFileSync(file, "utf8"));
    if (stored.format !== FORMAT || stored.isPending || !Array.isArray(stored.held)) return undefined;
    return Object.entries(stored.deployed).every(([path, identity]) => identityOf(path) === identity)
      ? stored
      : undefined;
  } catch {
    return undefined;
  }
}

export class HeldResults {
  private readonly file: string;
  private stored: Stored;

  /** Make it before the layers remove the stamps that this command outdates: the agents will remove those too. */
  constructor(private readonly folders: BuildFolders) {
    this.file = join(folders.tmpDirs[0] ?? folders.topDir, "bakehouse-held.json");
    this.stored = read(this.file) ?? { format: FORMAT, key: randomUUID(), number: 0, held: [], deployed: {} };
    this.stored = { ...this.stored, held: this.untouched() };
  }

  /** For the next build. `lacking` are results that the stamps here do not cover, whatever the files say. */
  offer(lacking: readonly ResultName[]): ClientDirectory {
    const hashes = new Map(lacking.map(({ id, unihash }) => [id, unihash]));
    const held = this.stored.held.filter(({ id, unihash }) => hashes.get(id) !== unihash);
    this.save({ ...this.stored, held, number: this.stored.number + 1, isPending: true });
    const { key, number } = this.stored;
    const ownKey = createHash("sha256")
      .update(JSON.stringify([key, this.folders]))
      .digest("base64url");
    return { key: ownKey, number, held: packHeld(held.slice(-MOST_TOLD)) };
  }

  /** That build has ended, and what it has made or restored is here. */
  settle(used: readonly UsedResult[], files: readonly string[] = []): void {
    const byId = new Map(this.untouched().map((held) => [held.id, held]));
    for (const { id, unihash, stamps } of used) {
      const earlier = byId.get(id);
      byId.delete(id);
      const stamp = stamps.find((path) => identityOf(path));
      const fresh = stamp && { id, unihash, stamp, identity: identityOf(stamp) ?? "", since: this.stored.number };
      const held = earlier?.unihash === unihash ? earlier : fresh;
      if (held) byId.set(id, held);
    }
    const present = [...Object.keys(this.stored.deployed), ...files].map((path) => [path, identityOf(path)]);
    const deployed = Object.fromEntries(present.filter(([, identity]) => identity));
    this.save({ ...this.stored, deployed, held: [...byId.values()], isPending: undefined });
  }

  private untouched(): Held[] {
    return this.stored.held.filter(({ stamp, identity }) => identityOf(stamp) === identity);
  }

  private save(stored: Stored): void {
    this.stored = stored;
    replaceFile(this.file, JSON.stringify(stored));
  }
}
