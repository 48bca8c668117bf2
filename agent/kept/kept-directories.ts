import { execFile } from "node:child_process";
import { randomUUID } from "node:crypto";
import { renameSync } from "node:fs";
import { join } from "node:path";
import type { FindKept, KeptDirectory } from "../../proto/generated/bakehouse/v1/agents.ts";
import { readHeld } from "../../proto/held-results.ts";
import type { Manifest } from "../../store/snapshot/manifest.ts";
import type { Disk } from "../disk.ts";
import { removeTree } from "../work-folder.ts";
import type { Contents } from "./contents.ts";

export interface KeepingLimits {
  readonly hours: number;
  /** Undefined for a quarter of the disk. */
  readonly bytes?: number;
}

/** A build directory whose sandbox has ended. */
export interface Leftover {
  readonly team: string;
  /** Empty if no build may go on in it. */
  readonly clientKey: string;
  readonly image: string;
  readonly imageId: string;
  /** The snapshot that it was last given, and the paths that its sandbox mounts. */
  readonly manifest: Manifest;
  readonly mounted: readonly string[];
  readonly contents: Contents;
}

export interface Kept extends Leftover {
  readonly root: string;
  readonly time: number;
  clientKey: string;
  bytes: number;
  /** Each ends a shell that is open in it. */
  readonly visitors: Set<() => Promise<void>>;
}

/** Each holds its snapshot's manifest in memory. */
const MOST_KEPT = 32;
/** Keeps the answer within the limit of one message. */
const MOST_OFFERED_RESULTS = 10_000;
const REVIEW_MILLISECONDS = 5_000;

/** 0 if it has been moved meanwhile. */
function diskUse(path: string): Promise<number> {
  return new Promise((resolve) =>
    execFile("du", ["-skx", "--", path], (_, text) => resolve(1024 * (Number.parseInt(text, 10) || 0))),
  );
}

/** The build directories that this agent keeps, the oldest first. They go when it ends. */
export class KeptDirectories {
  private readonly byName = new Map<string, Kept>();
  private readonly arriving = new Set<Promise<unknown>>();
  private readonly timer = setInterval(() => void this.review(), REVIEW_MILLISECONDS).unref();
  private reviewing: Promise<void> = Promise.resolve();

  constructor(
    private readonly folder: string,
    private readonly limits: KeepingLimits,
    private readonly disk: Disk,
    private readonly onError: (error: unknown) => void,
  ) {}

  get isOn(): boolean {
    return this.limits.hours > 0;
  }

  /** Takes `root` once `leftover` has resolved to one. */
  async keep(root: string, leftover: Promise<Leftover | undefined>): Promise<void> {
    const arrival = leftover.then((found) => {
      if (!found || !this.isOn) return;
      const name = randomUUID();
      const kept = {
        ...found,
        root: join(this.folder, `kept-${name}`),
        time: Date.now(),
        bytes: 0,
        visitors: new Set<never>(),
      };
      renameSync(root, kept.root);
      this.byName.set(name, kept);
      void diskUse(kept.root).then((bytes) => {
        kept.bytes = bytes;
        return this.review();
      });
    });
    this.arriving.add(arrival);
    await arrival.finally(() => this.arriving.delete(arrival));
  }

  async find({ team, client }: FindKept): Promise<KeptDirectory[]> {
    await Promise.allSettled(this.arriving);
    const heldSince = readHeld(client?.held ?? Buffer.alloc(0));
    let room = MOST_OFFERED_RESULTS;
    return [...this.byName].reverse().flatMap(([name, { imageId, contents, ...owner }]) => {
      const isOwn = owner.team === team && owner.clientKey !== "" && owner.clientKey === client?.key;
      if (!isOwn || !contents.liesWithin(heldSince)) return [];
      const { results } = contents;
      if (results.length > room) return [];
      room -= results.length;
      return { name, imageId, results };
    });
  }

  /** Moves it to `root`. */
  async take(name: string, team: string, clientKey: string, root: string): Promise<Kept> {
    const kept = this.byName.get(name);
    if (kept?.team !== team || !clientKey || kept.clientKey !== clientKey)
      throw new Error("Its kept directory is gone");
    await this.release(name, kept);
    renameSync(kept.root, root);
    return kept;
  }

  async withFailure(team: string, build: string, task: string): Promise<Kept | undefined> {
    await Promise.allSettled(this.arriving);
    return [...this.byName.values()].find((kept) => kept.team === team && kept.contents.sceneOf(build, task));
  }

  close(): void {
    clearInterval(this.timer);
  }

  private async release(name: string, { visitors }: Kept): Promise<void> {
    this.byName.delete(name);
    await Promise.all([...visitors].map((end) => end()));
  }

  private review(): Promise<void> {
    this.reviewing = this.reviewing.then(() => this.evict()).catch(this.onError);
    return this.reviewing;
  }

  private async evict(): Promise<void> {
    const budget = this.limits.bytes ?? (this.disk.measure()?.totalBytes ?? 0) / 4;
    for (;;) {
      const all = [...this.byName];
      const oldest = all[0];
      const isFull =
        all.length > MOST_KEPT || all.reduce((sum, [, { bytes }]) => sum + bytes, 0) > budget || this.disk.isTight();
      const isExpired = oldest && Date.now() - oldest[1].time > this.limits.hours * 3_600_000;
      // One that could never fit must not push the others out first.
      const victim = all.find(([, { bytes }]) => bytes > budget) ?? (isFull || isExpired ? oldest : undefined);
      if (!victim) return;
      await this.release(...victim);
      await removeTree(victim[1].root);
    }
  }
}
