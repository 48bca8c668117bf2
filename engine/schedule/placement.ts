// Gives each group a home as late as it can: when an agent has room, and the group's main work could start.
import TinyQueue from "tinyqueue";
import { chooseAgent, scatterAgent } from "./agent-choice.ts";
import { possibleHomes } from "./anchors.ts";
import type { ScheduleSetup } from "./contracts.ts";
import type { Errand } from "./errand-queue.ts";
import { findMainInputs, Group } from "./groups.ts";
import { Prefetching } from "./prefetching.ts";
import type { Roster } from "./roster.ts";
import type { TaskState } from "./task-state.ts";
import type { Workplace } from "./workplace.ts";

/** Takes the best errand that may start from the agent's queue. "refused" if it is not admitted. */
export type Take = (workplace: Workplace) => Errand | "refused" | undefined;

/** One search for a job. */
interface Round {
  refuses(workplace: Workplace): boolean;
  take(workplace: Workplace): Errand | undefined;
}

/** Locally, restores come before all else, from the top down. */
const LOCAL_RESTORE_PRIORITY = 2 ** 52;

/** Of the time that the rest of the work takes when it fills every slot. */
const URGENT_SHARE = 0.5;

const byUrgency = (a: Group, b: Group) => b.priority - a.priority || firstIndex(a) - firstIndex(b);
const firstIndex = (group: Group) => group.tasks[0]?.index ?? 0;

export class Placement {
  private groupByTask: readonly Group[] = [];
  private groups: readonly Group[] = [];
  /** By recipe, where its last task was started, and whether it is too far on to be worth starting again elsewhere. */
  private readonly begun = new Map<string, { home: Workplace; wellUnderWay: boolean }>();
  /** The homeless groups that could start, in one queue for each set of labels. */
  private readonly open = new Map<string, TinyQueue<Group>>();
  /** The groups whose main task waits for this one. */
  private readonly gated = new Map<TaskState, Group[]>();
  private prefetching = new Prefetching();
  /** The expected time of the tasks that have not started. */
  private workLeft = 0;

  constructor(
    private readonly tasks: readonly TaskState[],
    private readonly roster: Roster,
    private readonly rules: Pick<ScheduleSetup, "distributed" | "restoreOnly" | "scatter">,
  ) {}

  /** Starts again from the tasks' new courses. `ready` and `settled` follow for each task that is so. */
  reset(groupByTask: readonly Group[]): void {
    this.groupByTask = groupByTask;
    this.groups = [...new Set(groupByTask)];
    this.open.clear();
    this.gated.clear();
    this.prefetching = new Prefetching();
    this.workLeft = this.tasks.reduce((sum, task) => sum + (task.isToRun && !task.isRunning ? task.duration : 0), 0);
    for (const workplace of this.roster.all()) workplace.replan(() => false);
    for (const group of this.groups) this.prepare(group);
    const deliveries = new Map<string, Group>();
    for (const task of this.tasks) {
      // An input is restored where a task needs it. Any agent will do for what the user asked for.
      if (task.course !== "restore" || task.receivers.length > 0) continue;
      if (this.rules.distributed && task.isInput && !this.rules.restoreOnly) continue;
      if (!this.rules.distributed) {
        this.ready(task);
        continue;
      }
      const group = deliveries.get(task.spec.recipeId) ?? new Group(true);
      deliveries.set(task.spec.recipeId, group);
      group.tasks.push(task);
      group.waiting.push(task);
    }
    for (const group of deliveries.values()) this.offer(group);
  }

  prefer(recipe: string, home: Workplace): void {
    this.begun.set(recipe, { home, wellUnderWay: false });
  }

  ready(task: TaskState): void {
    const group = this.groupOf(task);
    if (group.home) this.assign(task, group.home);
    else if (group.waiting.push(task) === 1 && group.inputsToCome === 0) this.offer(group);
  }

  settled(task: TaskState): void {
    this.prefetching.settled(task);
    for (const group of this.gated.get(task) ?? []) {
      if (--group.inputsToCome === 0 && group.waiting.length > 0) this.offer(group);
    }
  }

  started({ task, setscene, workplace }: Errand): void {
    if (setscene) return;
    if (task.isToRun) this.workLeft -= task.duration;
    const earlier = this.begun.get(task.spec.recipeId);
    const isMain = task.index >= (this.groupByTask[task.index]?.main?.index ?? 0);
    const wellUnderWay = isMain || (earlier?.home === workplace && earlier.wellUnderWay);
    this.begun.set(task.spec.recipeId, { home: workplace, wellUnderWay });
  }

  /** The next errand to start on any agent. */
  next(take: Take, isFull: (agent: string) => boolean, nothingRuns: boolean): Errand | undefined {
    const refusing = new Set<Workplace>();
    const round: Round = {
      refuses: (workplace) => refusing.has(workplace) || isFull(workplace.name),
      take(workplace) {
        const errand = take(workplace);
        if (errand === "refused") refusing.add(workplace);
        return errand === "refused" ? undefined : errand;
      },
    };
    const { withRoom, withWork } = this.roster;
    // While nothing runs, an agent without errands waits for inputs that will never come.
    const idle = nothingRuns ? [...this.roster.all()].filter(({ queued }) => queued === 0) : undefined;
    const placed =
      this.place(() => (idle ? new Set([...withRoom, ...idle]) : withRoom), round) ??
      this.place((group) => this.agentsWithLesserWork(group), round);
    if (placed) return placed;
    // An agent whose errand is refused leaves the set and comes back to it, so it is met twice.
    for (const workplace of withWork) {
      const errand = round.refuses(workplace) ? undefined : round.take(workplace);
      if (errand) return errand;
    }
    return undefined;
  }

  /** The groups that wait for an agent with room. */
  get openGroups(): number {
    return [...this.open.values()].reduce((sum, queue) => sum + queue.length, 0);
  }

  /** Each set of labels that some group waits for and no agent offers. */
  unmetLabels(): string[][] {
    const agents = [...this.roster.all()].filter((workplace) => !workplace.draining);
    return [...this.open.values()]
      .map((queue) => [...(queue.peek()?.labels ?? [])])
      .filter((labels) => labels.length > 0 && !agents.some((workplace) => workplace.offers(labels)));
  }

  /** Whether more than the first steps of a recipe would be lost with the agent. */
  wouldLoseWork(workplace: Workplace): boolean {
    return this.groups.some(({ home, tasks, anchors }) => {
      const left = new Set(home === workplace ? tasks.flatMap((task) => (task.isToRun ? task.spec.recipeId : [])) : []);
      if (left.size === 0) return false;
      const isFinished = ({ spec }: TaskState) => !left.has(spec.recipeId);
      return anchors.some(isFinished) || [...left].some((recipe) => this.begun.get(recipe)?.wellUnderWay);
    });
  }

  /** Recipes can wait for each other's early tasks. Lets those go that others wait for; false if there are none. */
  openGates(): boolean {
    const held = this.groups.filter((group) => group.inputsToCome > 0 && group.waiting.length > 0);
    const awaited = held.filter((group) =>
      group.tasks.some((task) => task.index < (group.main?.index ?? 0) && this.gated.has(task) && !task.settled),
    );
    for (const group of awaited.length > 0 ? awaited : held) {
      group.inputsToCome = 0;
      this.offer(group);
    }
    return held.length > 0;
  }

  /** An agent finishes what it has begun, unless a new recipe's path is long enough to decide when the build ends. */
  private agentsWithLesserWork({ priority, heaviest }: Group): Set<Workplace> {
    if (!heaviest || priority < (URGENT_SHARE * this.workLeft) / this.roster.slots) return new Set();
    const afterwards = heaviest.priority - heaviest.duration;
    return new Set([...this.roster.withWork].filter((workplace) => workplace.hasOnlyWorkBelow(afterwards)));
  }

  private place(offered: (group: Group) => ReadonlySet<Workplace>, round: Round): Errand | undefined {
    const queues = new Set(this.open.values());
    for (let queue = mostUrgent(queues); queue; queue = mostUrgent(queues)) {
      const group = queue.peek() as Group;
      const { scatter } = this.rules;
      const workplace =
        scatter === undefined
          ? chooseAgent(group, this.roster, offered(group), round.refuses)
          : scatterAgent(group, this.roster, scatter, round.refuses);
      if (!workplace) {
        queues.delete(queue);
        continue;
      }
      queue.pop();
      for (const task of group.waiting) this.assign(task, workplace);
      const mayStart = workplace.hasFreeSlot && !round.refuses(workplace);
      const errand = mayStart ? round.take(workplace) : undefined;
      if (mayStart && !errand && round.refuses(workplace)) {
        // Other builds have filled that agent, so the group stays free to go to the first that has room.
        workplace.replan((task) => !group.waiting.includes(task));
        queue.push(group);
        continue;
      }
      group.home = workplace;
      group.waiting = [];
      this.prefetching.housed(group);
      if (errand) return errand;
    }
    return undefined;
  }

  /** A group stays where it has begun, if its anchors allow that. */
  private prepare(group: Group): void {
    const earlier = group.tasks.flatMap((task) => (task.isToRun && this.begun.get(task.spec.recipeId)?.home) || []);
    const possible = possibleHomes(group, this.roster);
    const stays = (home: Workplace) =>
      possible?.includes(home) ?? (this.roster.get(home.name) === home && !home.draining && home.offers(group.labels));
    group.home = earlier.find(stays) ?? possible?.[0];
    if (!this.rules.distributed) return;
    const inputs = findMainInputs(group, (task) => this.groupOf(task));
    if (this.prefetching.add(group) || group.home) return;
    group.inputsToCome = inputs.size;
    for (const input of inputs) {
      const groups = this.gated.get(input) ?? [];
      this.gated.set(input, groups);
      groups.push(group);
    }
  }

  private offer(group: Group): void {
    group.priority = group.waiting.reduce((most, task) => Math.max(most, this.priorityOf(task)), 0);
    const key = [...group.labels].sort().join("\n");
    const queue = this.open.get(key) ?? new TinyQueue<Group>([], byUrgency);
    this.open.set(key, queue);
    queue.push(group);
  }

  private assign(task: TaskState, workplace: Workplace): void {
    workplace.assign(task, task.course === "restore", this.priorityOf(task));
  }

  private priorityOf(task: TaskState): number {
    if (task.course !== "restore") return task.priority;
    return this.rules.distributed ? 0 : LOCAL_RESTORE_PRIORITY + task.index;
  }

  private groupOf(task: TaskState): Group {
    return this.groupByTask[task.index] as Group;
  }
}

function mostUrgent(queues: Iterable<TinyQueue<Group>>): TinyQueue<Group> | undefined {
  let best: { queue: TinyQueue<Group>; group: Group } | undefined;
  for (const queue of queues) {
    const group = queue.peek();
    if (group && (!best || byUrgency(group, best.group) < 0)) best = { queue, group };
  }
  return best?.queue;
}
