// Runs the real scheduler against agents that exist only as sets of results, on a clock of its own.
// It keeps its own account of what each agent has, and throws as soon as the scheduler breaks a rule.
import TinyQueue from "tinyqueue";
import type {
  Admission,
  AgentOffer,
  Decision,
  Job,
  JobEnd,
  ScheduledTask,
  ScheduleEvent,
  ScheduleSetup,
  TaskFacts,
  TaskIndex,
} from "../../engine/schedule/contracts.ts";
import { Scheduler } from "../../engine/schedule/scheduler.ts";
import { nameOf } from "./graphs.ts";
import { type Numbers, RunNumbers } from "./run-numbers.ts";

export interface World {
  duration(job: Job): number;
  /** By default every job succeeds, and every setscene task is published. */
  end?(job: Job): JobEnd | undefined;
  admit?: Admission;
  /** Off for benchmarks: the check costs more than the scheduler does. */
  checksInputs?: boolean;
}

export interface Attempt extends Job {
  readonly start: number;
  finish?: number;
  end?: JobEnd;
  numbers?: Numbers;
}

interface Agent {
  readonly offer: AgentOffer;
  /** Tasks that share a stamp are known by the first of them. */
  readonly results: Map<TaskIndex, Numbers>;
  readonly running: Set<Attempt>;
}

interface Timer {
  readonly time: number;
  readonly order: number;
  readonly action: () => void;
}

export class SimulatedFarm {
  readonly scheduler: Scheduler;
  readonly agents = new Map<string, Agent>();
  readonly attempts: Attempt[] = [];
  readonly decisions: Decision[] = [];
  /** The tasks whose artifact is in the store. */
  readonly store = new Set<TaskIndex>();
  /** Undefined where runs are not followed: locally, as in BitBake, and in benchmarks. */
  readonly numbers: RunNumbers | undefined;
  /** What kept directories held at the start. */
  readonly resumed = new Set<TaskIndex>();
  time = 0;
  private readonly timers = new TinyQueue<Timer>([], (a, b) => a.time - b.time || a.order - b.order);
  private timersSet = 0;
  private readonly inPlace: ReadonlySet<TaskIndex>;

  constructor(
    readonly setup: ScheduleSetup,
    private readonly world: World,
  ) {
    this.scheduler = new Scheduler(setup);
    this.numbers = setup.distributed && world.checksInputs !== false ? new RunNumbers(setup) : undefined;
    for (const { task, available } of setup.facts) if (available) this.store.add(task);
    const inPlace = setup.distributed ? [] : setup.facts.filter((facts) => facts.current || facts.stamped);
    this.inPlace = new Set(inPlace.map((facts) => facts.task));
  }

  tell(event: ScheduleEvent): void {
    if (event.type === "agent-joined") {
      const results = new Map([...this.inPlace].map((task) => [task, new Map()]));
      if (!this.agents.has(event.agent.name)) {
        this.agents.set(event.agent.name, { offer: event.agent, results, running: new Set() });
      }
    } else if (event.type === "agent-lost") {
      this.clear(event.agent, { kind: "fault", reason: "lost" });
      this.agents.delete(event.agent);
    }
    this.scheduler.handle(event);
  }

  resume(agent: string, results: ReadonlyMap<TaskIndex, Numbers>, recipes: readonly string[]): void {
    for (const [task, numbers] of results) {
      this.agents.get(agent)?.results.set(this.stampOf(task), numbers);
      this.resumed.add(task);
    }
    this.tell({ type: "agent-resumed", agent, results: [...results.keys()], recipes });
  }

  private clear(name: string, end: JobEnd): void {
    const agent = this.agents.get(name);
    for (const attempt of agent?.running ?? []) Object.assign(attempt, { finish: this.time, end });
    agent?.running.clear();
    agent?.results.clear();
  }

  addAgents(count: number, slots: number): this {
    for (let number = 0; number < count; number++) {
      this.tell({ type: "agent-joined", agent: { name: `a${this.agents.size}`, slots } });
    }
    return this;
  }

  after(delay: number, action: () => void): void {
    this.timers.push({ time: this.time + delay, order: this.timersSet++, action });
  }

  /** Until the scheduler says that the build is over. */
  run(): this {
    while (!this.proceed()) {
      const timer = this.timers.pop();
      if (!timer) throw new Error(`The build hangs at ${this.time} ms, after ${this.attempts.length} jobs`);
      this.time = timer.time;
      timer.action();
    }
    if ([...this.agents.values()].some((agent) => agent.running.size > 0)) throw new Error("Finished while jobs run");
    return this;
  }

  /** The jobs in the order of their start, as `recipe:task`, `recipe:task_setscene` or `recipe:task_effects`. */
  get log(): string[] {
    const ending = ({ setscene, effects }: Job) => (setscene ? (effects ? "_effects" : "_setscene") : "");
    return this.attempts.map((job) => nameOf(this.spec(job.task)) + ending(job));
  }

  private proceed(): boolean {
    for (;;) {
      const decisions = this.scheduler.takeDecisions();
      for (const decision of decisions) this.obey(decision);
      if (decisions.at(-1)?.type === "finished") return true;
      const started = this.attempts.length;
      const next = () => this.scheduler.nextJob(this.world.admit);
      for (let job = next(); job; job = next()) this.start(job);
      const discarded = decisions.some(({ type }) => type === "discard");
      if (discarded) continue;
      if (started === this.attempts.length && (decisions.length === 0 || this.timers.length > 0)) return false;
    }
  }

  private obey(decision: Decision): void {
    this.decisions.push(decision);
    if (decision.type === "finished" && decision.stuck.length > 0) {
      throw new Error(`Stuck: ${decision.stuck.map((task) => nameOf(this.spec(task))).join(" ")}`);
    }
    if (decision.type === "discard") {
      for (const name of decision.agents) this.clear(name, { kind: "cancelled" });
      for (const { task } of decision.results) if (this.numbers?.published.delete(task)) this.store.delete(task);
    }
    if (decision.type === "recheck") {
      this.after(1, () => this.tell({ type: "facts", facts: decision.tasks.map((task) => this.lookAgain(task)) }));
    }
  }

  private lookAgain(task: TaskIndex): TaskFacts {
    const twin = this.spec(task).twin ?? task;
    if (!this.store.has(twin) || this.attempts.some((job) => job.task === task && job.end?.kind !== "failed")) {
      return { task };
    }
    const own = this.numbers?.published.get(twin);
    if (own) this.numbers?.published.set(task, own);
    this.store.add(task);
    return { task, available: true, maker: own ? "this-build" : "concurrent-build" };
  }

  private start(job: Job): void {
    const agent = this.agents.get(job.agent);
    if (!agent) throw new Error(`${job.agent} is gone`);
    this.checkRules(job, agent);
    const inputs = () => this.inputsOf(job).map((input) => agent.results.get(this.stampOf(input)) as Numbers);
    const numbers = job.setscene ? this.numbers?.stored(job.task) : this.numbers?.run(this.stampOf(job.task), inputs());
    const attempt: Attempt = { ...job, start: this.time, numbers };
    this.attempts.push(attempt);
    agent.running.add(attempt);
    this.after(this.world.duration(job), () => {
      // The driver hears no more of a job that it has ended itself.
      if (attempt.end?.kind === "cancelled") return;
      const end = attempt.end ? ({ kind: "succeeded", published: true } as const) : this.finish(attempt, agent);
      // What a lost agent says is delivered too, and must be ignored.
      this.scheduler.handle({ type: "job-ended", job, end });
    });
  }

  private finish(attempt: Attempt, agent: Agent): JobEnd {
    const { task, setscene } = attempt;
    const spec = this.spec(task);
    const published = !setscene && spec.hasSetscene === true && !spec.hollow;
    const succeeded = { kind: "succeeded", published, recorded: attempt.effects === "record" } as const;
    const end =
      setscene && !this.store.has(task) ? { kind: "failed" as const } : (this.world.end?.(attempt) ?? succeeded);
    Object.assign(attempt, { finish: this.time, end });
    agent.running.delete(attempt);
    if (end.kind !== "succeeded") return end;
    const numbers = attempt.numbers ?? new Map();
    agent.results.set(this.stampOf(task), numbers);
    this.numbers?.delivered.set(task, numbers);
    if (end.published || end.recorded) {
      this.store.add(task);
      this.numbers?.published.set(task, numbers);
    }
    return end;
  }

  private checkRules(job: Job, agent: Agent): void {
    const spec = this.spec(job.task);
    const refuse = (why: string) => {
      throw new Error(`${nameOf(spec)}${job.setscene ? "_setscene" : ""} started on ${job.agent} ${why}`);
    };
    if (agent.running.size >= agent.offer.slots) refuse("without a free slot");
    if (spec.noexec) refuse("although it has no body");
    if (this.world.checksInputs === false) return;
    const absent = this.inputsOf(job).find((input) => !agent.results.has(this.stampOf(input)));
    if (absent !== undefined) refuse(`without ${nameOf(this.spec(absent))}`);
    if (agent.results.has(this.stampOf(job.task)) && !this.inPlace.has(job.task)) refuse("for the second time");
    for (const other of agent.running) {
      const sameRecipe = this.spec(other.task).recipeId === spec.recipeId;
      if (sameRecipe && (other.setscene || job.setscene)) refuse("beside a restore into its work directory");
      if (this.stampOf(other.task) === this.stampOf(job.task)) refuse("beside a task with the same stamp");
    }
    if (job.effects && spec.fakeroot) refuse("with effects that were written under pseudo");
    if (job.setscene) return;
    if (this.setup.distributed && spec.labels?.some((label) => !agent.offer.labels?.includes(label))) {
      refuse("without its labels");
    }
    const running = [...this.agents.values()].flatMap((each) => [...each.running]);
    const alike = running.filter((other) => !other.setscene && this.spec(other.task).task === spec.task);
    if (alike.length >= (this.setup.threadLimits?.[spec.task] ?? Number.POSITIVE_INFINITY)) refuse("over its limit");
  }

  /** The placement rule, stated apart from the scheduler's own code. */
  private inputsOf({ task, setscene, effects }: Job): TaskIndex[] {
    const hasBody = (input: TaskIndex) => !this.spec(input).noexec;
    if (setscene && !effects) return (this.spec(task).hardDependencies ?? []).filter(hasBody);
    const inputs = new Set(this.spec(task).dependencies);
    const below = new Set(inputs);
    for (const lower of below) {
      if (this.spec(lower).neverCovered) inputs.add(lower);
      for (const further of this.spec(lower).dependencies) below.add(further);
    }
    for (const input of inputs) {
      const spec = this.spec(input);
      const further = spec.hasSetscene ? spec.restoredWith : spec.dependencies;
      for (const lower of further ?? []) inputs.add(lower);
    }
    return [...inputs].filter(hasBody);
  }

  private stampOf(task: TaskIndex): TaskIndex {
    const first = this.spec(task).sharesStampWith;
    return first === undefined ? task : this.stampOf(first);
  }

  private spec(task: TaskIndex): ScheduledTask {
    return this.setup.tasks[task] as ScheduledTask;
  }
}
