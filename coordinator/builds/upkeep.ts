import pLimit from "p-limit";
import { blobsOf } from "../../store/files/content.ts";
import { readManifest, SnapshotError } from "../../store/snapshot/manifest.ts";
import type { Roots } from "../cache/cache.ts";
import { inParallel } from "../cache/in-parallel.ts";
import type { Farm } from "./build-context.ts";
import { type BuildRecord, isFinished } from "./build-records.ts";
import { readOutputs } from "./output-list.ts";

const COLLECT_MILLISECONDS = 3_600_000;
const QUOTA_CHECK_MILLISECONDS = 60_000;
/** Pruning spares the snapshots and outputs of a team's newest builds, so many and so young. */
const SPARED_BUILDS = 20;
const SPARED_MILLISECONDS = 7 * 24 * 3_600_000;

/** A long build that has just ended is new, however many were submitted after it: its client has yet to download. */
const lastEndedFirst = (records: readonly BuildRecord[]) =>
  records.toSorted((a, b) => (b.endTime ?? 0) - (a.endTime ?? 0));

/** Removes old builds, and keeps the store within the teams' quotas. */
export class Upkeep {
  private readonly oneAtATime = pLimit(1);
  private readonly quotaChecks = new Map<string, number>();
  private readonly timer = setInterval(() => this.later(() => this.collect()), COLLECT_MILLISECONDS).unref();

  constructor(private readonly farm: Farm) {}

  readonly roots: Roots = async () => {
    const newer = new Map<string, number>();
    const roots = await inParallel(lastEndedFirst(await this.farm.records.list()), async (record) => {
      const { team, endTime = 0 } = record;
      newer.set(team, (newer.get(team) ?? 0) + 1);
      const isRecent = (newer.get(team) ?? 0) <= SPARED_BUILDS && Date.now() - endTime < SPARED_MILLISECONDS;
      const contents = isRecent || !isFinished(record) ? await this.contentsOf(record) : [];
      return [record.signatures, record.outputs, record.wholeRequest, ...contents].flatMap((blob) =>
        blob ? { team, digest: blob.digest } : [],
      );
    });
    return roots.flat();
  };

  afterBuild({ team }: BuildRecord): void {
    const { records, teams, policy } = this.farm;
    this.later(async () => {
      const finished = (await records.list()).filter((record) => record.team === team && isFinished(record));
      for (const { id } of lastEndedFirst(finished).slice(policy.keptBuilds)) await records.remove(id);
      const isDue = Date.now() - (this.quotaChecks.get(team) ?? 0) > QUOTA_CHECK_MILLISECONDS;
      if (!isDue || !(await teams.get(team)).quotaBytes) return;
      this.quotaChecks.set(team, Date.now());
      await this.collect(team);
    });
  }

  close(): void {
    clearInterval(this.timer);
    this.oneAtATime.clearQueue();
  }

  private async contentsOf({ team, snapshot, outputs }: BuildRecord) {
    const { store } = this.farm;
    const manifest = await readManifest(store, team, snapshot).catch((error) => {
      if (!(error instanceof SnapshotError)) throw error;
    });
    const files = (outputs && (await readOutputs(store, team, outputs))) ?? [];
    return [snapshot, ...(manifest?.blobs ?? []), ...files.flatMap(({ file }) => blobsOf(file))];
  }

  private async collect(team?: string): Promise<void> {
    await this.farm.cache.collect(this.roots, { team });
  }

  private later(work: () => Promise<void>): void {
    this.oneAtATime(work).catch((error) => this.farm.logger.warn({ err: error }, "upkeep failed"));
  }
}
