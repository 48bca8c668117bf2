import type { JobResult, RunnerJob, TaskScene } from "../../engine/run/contracts.ts";
import type { KeptResult } from "../../proto/generated/bakehouse/v1/agents.ts";
import type { ResultName } from "../../proto/held-results.ts";

interface Entry extends KeptResult {
  readonly recipeId: string;
  readonly stamps: readonly string[];
  /** The client's number for the last build that has made or used it. */
  readonly number: number;
}

/** What the jobs of one or more builds have left in a build directory. */
export class Contents {
  /** By build and task. */
  private readonly failures = new Map<string, TaskScene>();
  /** By task, in the order of their last jobs. */
  private readonly entries = new Map<string, Entry>();
  private build = "";
  private number = 0;

  get results(): KeptResult[] {
    return [...this.entries.values()].map(({ taskId, unihash, version, restored }) => ({
      taskId,
      unihash,
      version,
      restored,
    }));
  }

  get hasFailures(): boolean {
    return this.failures.size > 0;
  }

  /** Whether it holds more than artifacts, which any directory can have. */
  get hasWork(): boolean {
    return [...this.entries.values()].some(({ restored, unihash }) => unihash && !restored);
  }

  /** All but the `stale` tasks count for this build too. */
  startBuild(build: string, number: number, stale: ReadonlySet<string>): void {
    [this.build, this.number] = [build, number];
    for (const [id, entry] of this.entries) if (!stale.has(id)) this.entries.set(id, { ...entry, number });
  }

  jobStarted({ id, recipeId }: RunnerJob): void {
    this.put({ taskId: id, recipeId, unihash: "", version: "", restored: false, stamps: [], number: this.number });
  }

  jobEnded(job: RunnerJob, version: string, { succeeded, effectsDone, scene, unihash = job.unihash }: JobResult): void {
    const { id, recipeId, setscene, effects, stamps = [] } = job;
    if (scene && !setscene) this.failures.set(`${this.build} ${id}`, scene);
    if (!succeeded || (effects === "apply" && !effectsDone) || stamps.length === 0) return;
    this.put({
      taskId: id,
      recipeId,
      unihash,
      // Under a new unihash, the farm may take an earlier run's artifact as this one's.
      version: unihash === job.unihash ? version : "",
      restored: setscene && !effects,
      stamps: stamps.map((stamp) => stamp.replace(job.unihash, unihash)),
      number: this.number,
    });
  }

  /** The layers' own code removes results, as `rm_work` does, and their stamps with them. */
  keepStamped(exists: (path: string) => boolean): void {
    for (const [id, entry] of this.entries) {
      const stamps = entry.stamps.filter(exists);
      if (entry.unihash && stamps.length === 0) this.entries.delete(id);
      else this.entries.set(id, { ...entry, stamps });
    }
  }

  /**
   * Whether the client has held each result ever since it came here, so that this is a part of the client's directory.
   * What a task has left without a result goes with the rest of its recipe.
   */
  liesWithin(heldSince: (result: ResultName) => number): boolean {
    const entries = [...this.entries.values()];
    const results = entries.filter(({ unihash }) => unihash);
    const recipes = new Set(results.map(({ recipeId }) => recipeId));
    return (
      results.every(({ taskId, unihash, number }) => heldSince({ id: taskId, unihash }) <= number) &&
      entries.every(({ recipeId }) => recipes.has(recipeId))
    );
  }

  stampsOf(ids: readonly string[]): Record<string, readonly string[]> {
    const entries = ids.flatMap((id) => this.entries.get(id) ?? []).filter(({ stamps }) => stamps.length > 0);
    return Object.fromEntries(entries.map(({ taskId, stamps }) => [taskId, stamps]));
  }

  sceneOf(build: string, task: string): TaskScene | undefined {
    return this.failures.get(`${build} ${task}`);
  }

  private put(entry: Entry): void {
    this.entries.delete(entry.taskId);
    this.entries.set(entry.taskId, entry);
  }
}
