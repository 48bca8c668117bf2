import type { IndexAnswer, OutsideEvent } from "../../engine/drive/contracts.ts";
import type { PlannedTask } from "../../engine/drive/planner.ts";
import type { TaskIndex } from "../../engine/schedule/contracts.ts";
import { findSharing } from "../../engine/schedule/sharing.ts";
import { SetsceneMode } from "../../proto/generated/bakehouse/v1/builds.ts";
import type { FoundArtifact } from "../cache/artifact-index.ts";
import { inParallel } from "../cache/in-parallel.ts";
import type { BuildContext } from "./build-context.ts";
import type { Sharer } from "./shared-work.ts";

/** What a build's parts need of the driver that calls them. */
export interface Driving {
  tell(event: OutsideEvent): void;
  task(index: TaskIndex): PlannedTask;
  expectedArtifacts(): { task: PlannedTask }[];
}

/** The artifacts that one plan can use: those in the farm's index, and those that other builds are making. */
export class BuildArtifacts implements Sharer {
  readonly id: string;
  readonly team: string;
  readonly readable: readonly string[];
  readonly decided: Promise<void>;
  /** Settles `decided`. */
  decide = () => {};

  private readonly indexes: Map<string, TaskIndex>;
  private readonly unrepeatable: ReadonlySet<TaskIndex>;
  /** By task id. */
  private readonly chosen = new Map<string, FoundArtifact>();
  private readonly promised = new Map<string, PlannedTask>();
  private readonly withdrawnVersions = new Set<string>();
  private readonly concurrentBuilds = new Set<string>();
  private closed = false;

  constructor(
    private readonly build: BuildContext,
    tasks: readonly PlannedTask[],
    readonly platform: string,
    private readonly driver: () => Driving,
  ) {
    this.id = build.id;
    this.unrepeatable = findSharing(tasks).unrepeatable;
    ({ team: this.team, readable: this.readable } = build.tenant);
    this.indexes = new Map(tasks.map(({ id }, index) => [id, index]));
    this.decided = new Promise((resolve) => {
      this.decide = resolve;
    });
  }

  indexOf(id: string): TaskIndex | undefined {
    return this.indexes.get(id);
  }

  /** Undefined for one that only the build's own mirrors have. */
  async toRestore(task: PlannedTask): Promise<FoundArtifact | undefined> {
    const { farm, ledger, id } = this.build;
    const outcome = ledger.lastRuns.get(task.id)?.end?.outcome;
    if (outcome?.kind !== "ended" || !outcome.published) return (await this.lookUp([task]))[0];
    const [versions] = await farm.cache.artifacts.versions(this.readable, this.platform, [task], id);
    return versions?.find(({ version }) => version === ledger.provenance.versionOf(task.id));
  }

  async indexed(tasks: readonly PlannedTask[]): Promise<IndexAnswer[]> {
    const { farm, request } = this.build;
    if (this.closed) return [];
    if (!request.options.dryRun) await farm.sharedWork.join(this);
    const mayRestore = request.options.setscene === SetsceneMode.SETSCENE_MODE_UNSPECIFIED;
    // In this order, an artifact that is published meanwhile is seen in one or the other.
    const isPromised = mayRestore ? farm.sharedWork.promisedTo(this) : () => false;
    const found = await this.lookUp(tasks);
    const hits = found.filter(Boolean).length;
    farm.metrics.countLookups(hits, found.length - hits);
    return tasks.map((task, at) => {
      this.promised.delete(task.id);
      const artifact = found[at];
      if (artifact) return this.makerOf(artifact);
      if (task.hollow || !isPromised(task)) return undefined;
      this.promised.set(task.id, task);
      return "promised";
    });
  }

  private async lookUp(tasks: readonly PlannedTask[]): Promise<(FoundArtifact | undefined)[]> {
    const { farm, history, ledger, id, submitTime } = this.build;
    const { artifacts } = farm.cache;
    for (const other of farm.sharedWork.builds) this.concurrentBuilds.add(other);
    const versions = await artifacts.versions(this.readable, this.platform, tasks, id);
    for (const { origin } of versions.flat()) {
      if (origin && origin.time >= submitTime) this.concurrentBuilds.add(origin.build);
    }
    const asNow = (each: FoundArtifact) => (this.withdrawnVersions.has(each.version) ? { ...each, files: [] } : each);
    ledger.provenance.insistOn([...this.unrepeatable].map((index) => this.driver().task(index)));
    const found = ledger.provenance.choose(
      tasks,
      versions.map((each) => each.map(asNow)),
    );
    for (const [at, task] of tasks.entries()) {
      const artifact = found[at];
      this.chosen.delete(task.id);
      if (!artifact) continue;
      this.chosen.set(task.id, artifact);
      history.addArtifact(task.recipe, task);
    }
    await inParallel(found, async (artifact) => artifact && artifacts.touch(artifact));
    return found;
  }

  expected(): PlannedTask[] {
    return this.driver()
      .expectedArtifacts()
      .map(({ task }) => task);
  }

  awaited(): PlannedTask[] {
    return [...this.promised.values()];
  }

  async stopAwaiting(tasks: readonly PlannedTask[]): Promise<void> {
    const found = await this.lookUp(tasks).catch(() => []);
    const isStillAwaited = (task: PlannedTask) => this.promised.get(task.id) === task && this.promised.delete(task.id);
    for (const available of [true, false]) {
      const settled = tasks.filter((task, at) => Boolean(found[at]) === available && isStillAwaited(task));
      const indexes = settled.flatMap(({ id }) => this.indexOf(id) ?? []);
      if (indexes.length > 0) this.driver().tell({ type: "artifacts", tasks: indexes, available });
    }
  }

  /** Takes back what this build has published for these tasks, also from the builds that are using it. */
  async withdraw(ids: ReadonlySet<string>): Promise<void> {
    const { farm, ledger } = this.build;
    const made = [...ledger.jobs.values()].flatMap(({ lease: { run, unihash, version }, end }) => {
      if (!ids.has(run.id) || run.setscene || version === undefined || end?.equivalent !== undefined) return [];
      const reported = end?.outcome.kind === "ended" ? end.outcome.result.unihash : undefined;
      return { recipe: run.recipe, task: run.task, unihash: reported ?? unihash, version };
    });
    await inParallel(made, (artifact) => farm.cache.artifacts.withdraw(this.team, artifact));
    if (made.length > 0) farm.sharedWork.withdraw(this, new Set(made.map(({ version }) => version)));
  }

  withdrawn(versions: ReadonlySet<string>): void {
    for (const version of versions) this.withdrawnVersions.add(version);
    const tasks = [...this.chosen].flatMap(([id, { version }]) =>
      versions.has(version) ? (this.indexOf(id) ?? []) : [],
    );
    if (tasks.length > 0) this.driver().tell({ type: "withdrawn", tasks });
  }

  close(): void {
    this.closed = true;
    this.decide();
    this.build.farm.sharedWork.leave(this);
  }

  private makerOf({ origin }: FoundArtifact): IndexAnswer {
    if (origin?.build === this.id) return "this-build";
    return origin && this.concurrentBuilds.has(origin.build) ? "concurrent-build" : "earlier-build";
  }
}
