import { sortedIds } from "../../../agent/planner/client-plan.ts";
import { closureOf, focusOn } from "../../../engine/build/focus.ts";
import { type LocalBuildOptions, runPlan } from "../../../engine/build/local-build.ts";
import type { PlannedBuild } from "../../../engine/build/planned-build.ts";
import type { Configuration } from "../../../engine/config/configuration.ts";
import type { BuildEvent, BuildRequest, BuildResult, TaskReport } from "../../../engine/contracts.ts";
import type { BuildPlan, PlannedTask, Planner } from "../../../engine/drive/planner.ts";
import type { TaskFacts, TaskIndex } from "../../../engine/schedule/contracts.ts";
import { findSharing } from "../../../engine/schedule/sharing.ts";
import { editedWork } from "./edited-work.ts";
import { FarmStamps } from "./farm-stamps.ts";
import type { UsedResult } from "./held-results.ts";
import { describeLeftBehind } from "./left-behind.ts";
import { chooseOwnTasks, type OwnTasks } from "./own-tasks.ts";
import { describeUnheard } from "./reporting-tasks.ts";
import { boundTo, farmTargets, rehearse } from "./survey.ts";

export interface Survey {
  /** What to ask of the farm. */
  readonly targets: ReadonlySet<TaskIndex>;
  /** What this machine's `SSTATE_DIR` and mirrors can give. */
  readonly restorable: readonly TaskIndex[];
}

export interface Restoring {
  /** A restore has logged an error, such as for a file that two recipes deploy, or the user has stopped it. */
  readonly failed: boolean;
  /** Those that were tried in vain, or that lack a hard dependency here. */
  readonly missed: readonly TaskIndex[];
}

export const didWork = ({ outcome }: TaskReport) => outcome === "ran" || outcome === "restored" || outcome === "failed";

/** The client's build directory, as one of the places where a farm build happens. It acts only on its own plan. */
export class Workplace {
  private readonly own: OwnTasks;
  private readonly stamps: FarmStamps;
  private readonly indexes: ReadonlyMap<string, TaskIndex>;
  /** Done in this command, on the farm or here, whatever the stamps say. */
  private readonly done = new Set<TaskIndex>();
  private readonly unusable = new Set<TaskIndex>();
  private readonly reports = new Map<TaskIndex, TaskReport>();
  /** By any survey. What the farm has built since may cover a task that a local build would still have run. */
  private readonly onceDue = new Set<TaskIndex>();
  private rehearsed: readonly TaskReport[] = [];
  private interrupted: 0 | 1 | 2 = 0;
  tasks: readonly PlannedTask[];

  constructor(
    private readonly configuration: Configuration,
    private readonly request: BuildRequest,
    private readonly planner: Planner,
    private readonly build: PlannedBuild,
    private readonly plan: BuildPlan,
    private readonly options: LocalBuildOptions,
  ) {
    this.tasks = plan.tasks;
    const edited = editedWork(build);
    for (const { recipe, name } of edited) {
      const message = `${recipe.pn}:${name} was forced and has its work folder here, so it and all after it run here. \`-c clean ${recipe.pn}\` ends that.`;
      options.events({ type: "log", record: { level: "note", message } });
    }
    this.own = chooseOwnTasks(configuration, plan.tasks, new Set(edited.map(({ id }) => id)));
    this.stamps = new FarmStamps(configuration, build.hashes);
    this.indexes = new Map(plan.tasks.map(({ id }, index) => [id, index]));
  }

  /** Under `-k`, a failed task stops only those that wait for it. */
  get mayGoOn(): boolean {
    return Boolean(this.request.keepGoing) && [...this.reports.values()].some(({ outcome }) => outcome === "failed");
  }

  async survey(): Promise<Survey> {
    const { own } = this;
    const tasks = this.asRequested();
    const ranElsewhere = this.stamps.present(tasks);
    const facts = (await this.check([...tasks.keys()])).map((fact): TaskFacts => {
      const isDone = (this.done.has(fact.task) || ranElsewhere[fact.task]) && !own.needed.has(fact.task);
      return isDone ? { ...fact, stamped: true, current: tasks[fact.task]?.hasSetscene } : fact;
    });
    // Without this, a task that always runs would be asked for again and again.
    const settled = tasks.map((task, index) => (this.done.has(index) ? { ...task, nostamp: undefined } : task));
    const stamped = facts.map((fact) => (tasks[fact.task]?.noexec ? { ...fact, stamped: true } : fact));
    this.rehearsed = await rehearse({ ...this.plan, tasks: settled }, stamped);
    const wouldRun = new Set<TaskIndex>();
    const restorable: TaskIndex[] = [];
    for (const [index, { outcome }] of this.rehearsed.entries()) {
      if (this.isDue(index)) this.onceDue.add(index);
      if (outcome === "restored") restorable.push(index);
      else if (tasks[index]?.noexec || (outcome === "ran" && !this.done.has(index))) wouldRun.add(index);
    }
    const lacking = farmTargets(tasks, wouldRun, own);
    if (lacking.size === 0) return { targets: lacking, restorable };
    const bound = boundTo(tasks, lacking);
    const beside = [...farmTargets(tasks, new Set(tasks.keys()), own)].filter((index) => bound.has(index));
    return { targets: new Set([...lacking, ...beside]), restorable };
  }

  /** Whether the command has results that are none of these tasks'. */
  isPartial(targets: ReadonlySet<TaskIndex>): boolean {
    const tasks = this.asRequested();
    const all = farmTargets(tasks, new Set(tasks.keys()), this.own);
    return this.own.withheld.size > 0 || [...all].some((index) => !targets.has(index));
  }

  /** By the last survey, the tasks that a local build would run or restore. */
  get due(): PlannedTask[] {
    return this.tasks.filter((_, index) => this.isDue(index));
  }

  /** What a farm build has put into its agents' directories. */
  usedBy(reports: readonly TaskReport[]): UsedResult[] {
    const used = reports.filter(({ outcome }) => outcome === "ran" || outcome === "restored");
    const tasks = this.at(used.flatMap(({ id }) => this.indexes.get(id) ?? [])).filter(({ noexec }) => !noexec);
    const stamps = this.stamps.allOf(tasks);
    return tasks.map(({ id, unihash }, at) => ({ id, unihash, stamps: stamps[at] ?? [] }));
  }

  /** As `ClientPlan` names them. */
  placesOf(targets: ReadonlySet<TaskIndex>): number[] {
    return sortedIds(this.build.graph).flatMap((id, place) => (targets.has(this.indexes.get(id) ?? -1) ? place : []));
  }

  /**
   * Takes what the farm has done for `targets`, with its unihashes. The result is the setscene tasks to restore here:
   * all that the farm has run, so that they come from one run, and those that it restored, unless the same is here.
   */
  async takeReports(targets: ReadonlySet<TaskIndex>, all: readonly TaskReport[]): Promise<TaskIndex[]> {
    const asked = closureOf(this.tasks, targets);
    const reports = new Map<TaskIndex, TaskReport>();
    for (const report of all) {
      const index = this.indexes.get(report.id);
      if (index !== undefined && asked.has(index)) reports.set(index, report);
    }
    const withArtifact = [...reports].filter(([index]) => this.tasks[index]?.hasSetscene);
    this.build.adopt(new Map(withArtifact.map(([, { id, unihash }]) => [id, unihash])));
    this.tasks = this.tasks.map((task) => ({ ...task, ...this.build.hashes.of(task.id) }));
    for (const [index, report] of reports) {
      const earlier = this.reports.get(index);
      if (!earlier || !didWork(earlier) || /ran|failed/.test(report.outcome)) this.reports.set(index, report);
    }

    const having = (...outcomes: string[]) =>
      [...reports].flatMap(([index, { outcome }]) => (outcomes.includes(outcome) ? index : []));
    const isRestorable = (index: TaskIndex) => this.tasks[index]?.hasSetscene && !this.tasks[index]?.noexec;
    const restored = await this.planner.check(having("restored").filter(isRestorable), []);
    const bound = boundTo(this.tasks, targets);
    const lacking = restored.flatMap(({ task, current }) => (current && !bound.has(task) ? [] : task));
    const wanted = [...having("ran").filter(isRestorable), ...lacking];
    this.warnOfEarlierRuns(having("ran"));
    this.warnOfUnheard(having("ran"), having("failed"));
    this.stamps.dropOlder(this.at(having("ran", "failed")));
    this.stamps.dropAll(this.at(wanted));
    return wanted;
  }

  /**
   * What the `cleandirs` flags have emptied on the farm, of tasks that a local build would have run too, and that no
   * setscene variant repeats here.
   */
  async emptiedFolders(): Promise<string[]> {
    const ran = [...this.reports].filter(
      ([index, { outcome }]) => /ran|failed/.test(outcome) && this.isDue(index) && !this.done.has(index),
    );
    const tasks = this.at(ran.map(([index]) => index)).filter(({ hasSetscene, noexec }) => !hasSetscene && !noexec);
    const { catalog, graph } = this.build;
    const signatures = await catalog.sign([...graph.recipes.keys()]);
    return tasks.flatMap(({ recipeId, task }) => {
      const signature = signatures.get(recipeId);
      return (signature && "cleaned" in signature && signature.cleaned?.[task]) || [];
    });
  }

  /** Those whose artifacts the layers find here. */
  async findArtifacts(indexes: readonly TaskIndex[]): Promise<TaskIndex[]> {
    return (await this.planner.check(indexes, [])).flatMap(({ task, available }) => (available ? task : []));
  }

  /**
   * Runs these tasks' setscene variants. `handovers` is given for a farm's results, and has the folder of each artifact
   * that is not in `SSTATE_DIR`.
   */
  async restore(indexes: readonly TaskIndex[], handovers?: ReadonlyMap<TaskIndex, string>): Promise<Restoring> {
    if (indexes.length === 0) return { failed: false, missed: [] };
    const wanted = new Set(indexes);
    const hard = new Set(this.at(indexes).flatMap(({ hardDependencies = [] }) => hardDependencies));
    const tasks = this.tasks.map((task, index) => ({
      ...task,
      isTarget: wanted.has(index) || undefined,
      restoredWith: [],
      neverCovered: undefined,
      forbidden: undefined,
    }));
    const check = async (asked: readonly TaskIndex[]) => {
      const below = await this.planner.check(
        asked.filter((task) => hard.has(task) && !wanted.has(task)),
        [],
      );
      const known = new Map(below.map((fact) => [fact.task, fact]));
      return asked.map((task) => known.get(task) ?? { task, available: wanted.has(task) });
    };
    const complaints = new Set<string>();
    const result = await this.run(
      tasks,
      "only",
      (event) => {
        if (event.type === "log" && event.run && /error|fatal/.test(event.record.level)) complaints.add(event.run.id);
      },
      {
        check,
        describeJob: async (task, setscene, agent) => ({
          ...(await this.planner.describeJob(task, setscene, agent)),
          handoverFolder: handovers?.get(task),
          isFinal: handovers !== undefined,
        }),
      },
    );
    const missed: TaskIndex[] = [];
    for (const [index, report] of result.tasks.entries()) {
      const earlier = this.reports.get(index);
      if (complaints.has(report.id)) this.reports.set(index, { ...report, outcome: "failed", agent: "local" });
      else if (report.outcome !== "restored" && wanted.has(index)) missed.push(index);
      else if (report.outcome === "restored" && !(earlier && didWork(earlier))) this.reports.set(index, report);
    }
    for (const index of missed) this.unusable.add(index);
    return { failed: complaints.size > 0 || this.interrupted > 0, missed };
  }

  /** All that the farm has left is here now. `unrestored` are the setscene tasks that have no stamp to show for it. */
  settle(unrestored: readonly TaskIndex[]): void {
    const finished = [...this.reports].filter(([, { outcome }]) => outcome === "ran" || outcome === "restored");
    const fresh = finished
      .map(([index]) => index)
      .filter((index) => !this.done.has(index) && !this.tasks[index]?.noexec);
    for (const index of fresh) this.done.add(index);
    this.stamps.write(this.at([...fresh.filter((index) => !this.tasks[index]?.hasSetscene), ...unrestored]));
  }

  /** As an ordinary local build of those tasks. One that waits for a failed task is left out. */
  async runOwnTasks(): Promise<void> {
    const blocked = new Set<TaskIndex>();
    for (const [index, { dependencies }] of this.tasks.entries()) {
      const hasFailed = this.reports.get(index)?.outcome === "failed";
      if (hasFailed || dependencies.some((below) => blocked.has(below))) blocked.add(index);
    }
    const targets = new Set([...this.own.chosen].filter((index) => !blocked.has(index) && this.onceDue.has(index)));
    if (targets.size === 0) return;
    const below = closureOf(this.tasks, targets);
    const check = async (asked: readonly TaskIndex[]) =>
      (await this.check(asked)).map((fact) => (below.has(fact.task) ? fact : { task: fact.task }));
    const result = await this.run(focusOn(this.asRequested(), targets), undefined, () => {}, { check });
    for (const [index, report] of result.tasks.entries()) if (didWork(report)) this.reports.set(index, report);
  }

  /** Fires `BuildCompleted`. */
  async complete(succeeded: boolean): Promise<BuildResult> {
    const { finishing, stopping } = this.options;
    const isIdle = this.reports.size === 0 && succeeded;
    const tasks = this.rehearsed.map((rehearsed, index): TaskReport => {
      const { id, recipe, task, hash, unihash } = this.tasks[index] as PlannedTask;
      const wasDue = didWork(rehearsed) && !(succeeded && this.tasks[index]?.noexec);
      const outcome = isIdle ? "current" : wasDue ? "skipped" : rehearsed.outcome;
      const { dependencies } = rehearsed;
      return this.reports.get(index) ?? { recipe, task, hash, outcome, agent: null, id, unihash, dependencies };
    });
    const failures = tasks.filter(({ outcome }) => outcome === "failed").length;
    // A handler must not take a build that the farm has refused for a good one.
    await this.planner.complete(
      failures || Number(!succeeded && !finishing.aborted),
      stopping.aborted ? 2 : finishing.aborted ? 1 : 0,
    );
    return { exitCode: succeeded && failures === 0 && !this.plan.hasErrors && !finishing.aborted ? 0 : 1, tasks };
  }

  private warnOfEarlierRuns(ran: readonly TaskIndex[]): void {
    const { unrepeatable } = findSharing(this.tasks);
    const compiles = this.at(ran.filter((index) => unrepeatable.has(index))).filter(
      ({ task }) => task === "do_compile",
    );
    for (const { id } of compiles) {
      const message = describeLeftBehind(this.build.graph, id);
      if (message) this.options.events({ type: "log", record: { level: "warning", message } });
    }
  }

  private warnOfUnheard(ran: readonly TaskIndex[], failed: readonly TaskIndex[]): void {
    const onlyThere = this.at(ran.filter((index) => !this.own.needed.has(index)));
    for (const message of describeUnheard(this.configuration, onlyThere, this.at(failed))) {
      this.options.events({ type: "log", record: { level: "warning", message } });
    }
  }

  private isDue(index: TaskIndex): boolean {
    const report = this.rehearsed[index];
    return report !== undefined && didWork(report);
  }

  private at(indexes: readonly TaskIndex[]): PlannedTask[] {
    return indexes.map((index) => this.tasks[index] as PlannedTask);
  }

  /** The plan keeps its setscene tasks under `--no-setscene`, since the farm's results come through them. */
  private asRequested(): readonly PlannedTask[] {
    if (this.request.setscene !== "none") return this.tasks;
    const without = { hasSetscene: undefined, hardDependencies: undefined, restoredWith: undefined, twin: undefined };
    return this.tasks.map((task) => ({ ...task, ...without, neverCovered: undefined }));
  }

  private async check(asked: readonly TaskIndex[]): Promise<TaskFacts[]> {
    const { setscene, force } = this.request;
    const forced = new Set(force ? this.build.graph.targetTasks : []);
    return (await this.planner.check(asked, [])).map((fact) => {
      if (setscene === "none") return { task: fact.task, stamped: fact.stamped };
      const isRefused =
        setscene === "skip" || this.unusable.has(fact.task) || forced.has(this.tasks[fact.task]?.id ?? "");
      return isRefused ? { ...fact, available: false } : fact;
    });
  }

  private run(
    tasks: readonly PlannedTask[],
    setscene: BuildRequest["setscene"],
    listen: (event: BuildEvent) => void,
    changes: Partial<Planner>,
  ): Promise<BuildResult> {
    const planner: Planner = {
      ...this.planner,
      recordSignatures: async () => "",
      complete: async (_failures, interrupted) => {
        this.interrupted = interrupted;
      },
      ...changes,
    };
    const events = (event: BuildEvent) => {
      listen(event);
      this.options.events(event);
    };
    const request = { ...this.request, setscene };
    return runPlan(this.configuration, request, planner, { ...this.plan, tasks }, { ...this.options, events });
  }
}
