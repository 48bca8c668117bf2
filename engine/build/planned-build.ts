import type { Configuration } from "../config/configuration.ts";
import type { BuildRequest, EventSink, TaskId } from "../contracts.ts";
import type { BuildPlan, NewHash, Notice, PlannedTask, Planner } from "../drive/planner.ts";
import { revisionVariables } from "../fetch/head-revisions.ts";
import { resolveTaskGraph } from "../plan/resolve-task-graph.ts";
import { taskName } from "../plan/targets.ts";
import type { GraphTask, TaskGraph, TaskHashes } from "../plan/task-graph.ts";
import { hashTasks } from "../plan/task-hashes.ts";
import { RecipeCatalog } from "../recipe/catalog.ts";
import type { RunnerJob } from "../run/contracts.ts";
import type { StartFile } from "../run/start-files.ts";
import type { TaskFacts, TaskIndex } from "../schedule/contracts.ts";
import { recordSignatures } from "../why/record-signatures.ts";
import { BuildEvents } from "./build-events.ts";
import { buildRules } from "./build-rules.ts";
import { setBuildVariables } from "./build-variables.ts";
import { parseSummary } from "./parse-summary.ts";
import { planTasks } from "./planned-tasks.ts";
import { withIndexedArtifacts } from "./sstate-summary.ts";
import { Stamps } from "./stamps.ts";

/** What the caller of a planner may do otherwise than a plain build. */
export interface PlanningChoices {
  /** Takes the place of `BB_HASHSERVE`. */
  readonly hashServer?: string;
  readonly skipsSanityCheck?: boolean;
  /** The tasks will not run in this build directory, so its stamps and its remembered hashes say nothing. */
  readonly ignoresDirectory?: boolean;
  /** Sign no recipe before it is asked for. */
  readonly signsLate?: boolean;
  /** Added to what the tasks see. */
  readonly variables?: Readonly<Record<string, string>>;
  /** In place of new random ones. */
  readonly taints?: (graph: TaskGraph) => Readonly<Record<TaskId, string>>;
  /** `-f` and `-C` have left their taints already. */
  readonly isForcedAlready?: boolean;
  /** An artifact counts as available even for a task that the request forces. */
  readonly restoresForced?: boolean;
  /** Is given the firing of `BuildStarted`, where a handler takes it, and says what that wrote. */
  readonly watchStart?: (start: () => void) => StartFile[];
}

export interface PlanningOptions extends PlanningChoices {
  readonly events: EventSink;
  readonly signal?: AbortSignal;
}

/** One build, from the moment when its graph is known. */
export class PlannedBuild implements Omit<Planner, "plan"> {
  readonly outline: BuildPlan;
  private readonly tasks: readonly GraphTask[];
  private readonly numbers: ReadonlyMap<string, TaskIndex>;
  readonly hashes: TaskHashes;
  /** None where the build directory is ignored. */
  private readonly stamps: Stamps | undefined;
  private readonly runsNothing: boolean;
  private readonly tried = new Set<string>();
  private checkedBefore = false;

  static async plan(configuration: Configuration, request: BuildRequest, options: PlanningOptions) {
    const { data, session } = configuration;
    const { buildFile, dryRun } = request;
    const handlers = new BuildEvents(configuration);
    if (buildFile) session.warn("-b builds this recipe file alone, without its dependencies.");
    else if (!options.skipsSanityCheck) handlers.checkSanity();
    const catalog = await RecipeCatalog.open(configuration, {
      ...options,
      onlyFile: buildFile,
      targets: request.targets,
    });
    try {
      if (!buildFile) {
        if (catalog.statistics.parsed > 0) session.log({ level: "plain", message: parseSummary(catalog.statistics) });
        if (!options.ignoresDirectory && !dryRun) handlers.announceRecipes(catalog.recipes);
      }
      const variables = setBuildVariables(configuration, options.hashServer, options.variables);
      handlers.initialize(request.targets, taskName(request.task ?? (data.get("BB_DEFAULT_TASK") || "build")));
      const graph = await resolveTaskGraph(configuration, catalog, request);
      const start = () => handlers.start(graph);
      const startFiles = options.watchStart && !handlers.ignoresStart ? options.watchStart(start) : void start();
      return new PlannedBuild(configuration, request, options, catalog, graph, handlers, variables, startFiles);
    } catch (error) {
      await catalog.close();
      throw error;
    }
  }

  private constructor(
    readonly configuration: Configuration,
    private readonly request: BuildRequest,
    private readonly choices: PlanningChoices,
    readonly catalog: RecipeCatalog,
    readonly graph: TaskGraph,
    private readonly handlers: BuildEvents,
    variables: Record<string, string>,
    startFiles: StartFile[] | undefined,
  ) {
    const { data, invocation } = configuration;
    const rules = buildRules(data, graph);
    this.runsNothing = Boolean(request.dryRun) || data.get("BB_SETSCENE_ENFORCE") === "1";
    this.tasks = [...graph.tasks.values()];
    this.numbers = new Map(this.tasks.map(({ id }, number) => [id, number]));
    const hashed = choices.isForcedAlready ? { ...graph, invalidated: [] } : graph;
    const taints = choices.taints?.(graph);
    this.hashes = hashTasks(configuration, hashed, { persistent: !choices.ignoresDirectory, taints });
    const stamps = new Stamps(this.hashes, data.get("TOPDIR") ?? invocation.cwd, this.tasks);
    this.stamps = choices.ignoresDirectory ? undefined : stamps;
    this.outline = {
      ...rules,
      tasks: planTasks(data, graph, this.hashes, (task) => stamps.fileOf(this.taskAt(task))),
      runnerSetup: {
        invocation: {
          ...invocation,
          variables: { ...variables, ...revisionVariables(configuration.pristine.values()) },
        },
        limitedDependencies: Boolean(request.buildFile),
        ignoresStart: handlers.ignoresStart,
        startFiles,
      },
      wantsNotices: handlers.wantsNotices,
      heartbeat: handlers.heartbeat,
      hasErrors: graph.hasErrors,
      parsedRecipes: catalog.statistics.parsed,
    };
  }

  async check(numbers: readonly TaskIndex[], indexed: readonly TaskIndex[]): Promise<TaskFacts[]> {
    const first = !this.checkedBefore;
    this.checkedBefore = true;
    const reading = this.stamps?.read();
    const restorable = numbers.map((number) => this.taskAt(number)).filter(({ hasSetscene }) => hasSetscene);
    const inPlace = new Set(
      restorable.filter((task) => !task.noexec && (reading?.wasRestored(task) || reading?.hasRunThroughout(task))),
    );
    const inIndex = new Set(indexed.map((number) => this.taskAt(number)));
    const unknown = restorable.filter((task) => !task.noexec && !inPlace.has(task) && !inIndex.has(task));
    const found = this.findArtifacts(unknown, first ? { current: inPlace.size, indexed: inIndex.size } : undefined);
    const facts = numbers.map((number) => {
      const task = this.taskAt(number);
      return {
        task: number,
        stamped: reading?.isStamped(task) ?? false,
        current: task.hasSetscene && (task.noexec || inPlace.has(task)),
        available: (inIndex.has(task) || found.has(task.id)) && this.mayRestore(task),
      };
    });
    if (reading && !this.request.dryRun) {
      if (first) this.handlers.announceStaleStamps(restorable);
      const empty = restorable.filter((task) => task.noexec && !reading.wasRestored(task));
      if (empty.length > 0) this.hashes.writeStamps(empty.map(({ id }) => `${id}_setscene`));
    }
    if (first) {
      const { log } = this.configuration.session;
      if (restorable.length === 0) log({ level: "note", message: "No setscene tasks" });
      log({ level: "note", message: "Executing Tasks" });
    }
    return facts;
  }

  async describeJob(number: TaskIndex, setscene: boolean, agent: string): Promise<RunnerJob> {
    const { id, recipe, name, flags, baseHash } = this.taskAt(number);
    const { hash, unihash } = this.hashes.of(id);
    const { pf } = this.outline.tasks[number] as PlannedTask;
    const itsFlags = setscene ? recipe.tasks.find((task) => task.name === `${name}_setscene`)?.flags : flags;
    const dryRun = (setscene ? this.request.dryRun : this.runsNothing) ? this.pretend(recipe.id) : undefined;
    return {
      id,
      recipeId: recipe.id,
      task: name,
      setscene,
      baseHash,
      hash,
      unihash,
      run: { id, recipe: recipe.pn, task: name, hash, setscene, agent, pf },
      appends: recipe.appends,
      fakeroot: itsFlags?.fakeroot !== undefined,
      signature: dryRun === "skip" ? "" : this.hashes.taskSignature(id),
      dependencyData: dryRun === "skip" ? {} : this.hashes.taskDependencyData(id, setscene),
      dryRun,
    };
  }

  async rehash(number: TaskIndex, unihash: string, kept: readonly TaskIndex[]): Promise<NewHash[]> {
    const { id } = this.taskAt(number);
    const keptIds = new Set(kept.map((each) => this.taskAt(each).id));
    const changed = [id, ...this.hashes.rehash(new Map([[id, unihash]]), (other) => keptIds.has(other))];
    const news = changed.map((each) => ({ task: this.numbers.get(each) as TaskIndex, ...this.hashes.of(each) }));
    this.stamps?.rename(news.map(({ task }) => this.taskAt(task)));
    return news;
  }

  /** Takes the unihashes that these tasks have been given elsewhere. */
  adopt(unihashes: ReadonlyMap<string, string>): void {
    if ([...unihashes].every(([id, unihash]) => this.hashes.of(id).unihash === unihash)) return;
    this.hashes.adopt(unihashes);
    this.stamps?.rename(this.tasks);
  }

  async notify(notices: readonly Notice[]): Promise<void> {
    if (this.stamps && !this.runsNothing) {
      const empty = notices.flatMap((notice) => (notice.type === "noexec" ? this.taskAt(notice.task).id : []));
      if (empty.length > 0) this.hashes.writeStamps(empty);
    }
    const describe = (number: TaskIndex) => {
      const { id } = this.taskAt(number);
      return { id, hash: this.hashes.of(id).hash };
    };
    for (const notice of notices) {
      if (this.outline.wantsNotices || notice.type === "heartbeat") this.handlers.tell(notice, describe);
    }
  }

  async recordSignatures(): Promise<string> {
    this.catalog.giveWay();
    try {
      return (await recordSignatures(this.configuration, this.catalog, this.graph, this.hashes)).toString("base64");
    } finally {
      await this.catalog.close();
    }
  }

  async complete(failures: number, interrupted: 0 | 1 | 2): Promise<void> {
    this.hashes.save();
    this.handlers.complete(failures, interrupted);
  }

  /** Saves the parse cache and stops the parse workers. The build stays usable. */
  rest(): Promise<void> {
    return this.catalog.close();
  }

  /** A dry run parses each recipe for one task only, which finds nearly all that parsing it for each would. */
  private pretend(recipe: string): RunnerJob["dryRun"] {
    if (this.tried.has(recipe)) return "skip";
    this.tried.add(recipe);
    return "parse";
  }

  private findArtifacts(tasks: readonly GraphTask[], summary?: { current: number; indexed: number }): Set<string> {
    const { data, session } = this.configuration;
    if (!data.get("BB_HASHCHECK_FUNCTION") || (tasks.length === 0 && !summary)) return new Set();
    const column = (read: (task: GraphTask) => string) =>
      Object.fromEntries(tasks.map((task) => [task.id, read(task)]));
    const asked = {
      hash: column(({ id }) => this.hashes.of(id).hash),
      unihash: column(({ id }) => this.hashes.of(id).unihash),
      hashfn: column(({ recipe }) => recipe.hashFileName),
    };
    const { log } = session;
    session.log = (record) => log({ ...record, message: withIndexedArtifacts(record.message, summary?.indexed ?? 0) });
    try {
      const args = [data, asked, summary?.current ?? 0, summary !== undefined] as const;
      return new Set(session.python.call("bakehouse.queue_hooks:available_tasks", ...args) as string[]);
    } finally {
      session.log = log;
    }
  }

  private mayRestore({ id }: GraphTask): boolean {
    const { setscene, force } = this.request;
    if (this.choices.restoresForced) return true;
    return setscene !== "skip" && !(force && this.graph.targetTasks.includes(id));
  }

  private taskAt(number: TaskIndex): GraphTask {
    const task = this.tasks[number];
    if (!task) throw new Error(`The plan has no task ${number}`);
    return task;
  }
}
