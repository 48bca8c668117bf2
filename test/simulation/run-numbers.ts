// Gives each run a number, and each result the numbers of all that it was made from.
import type { ScheduleSetup, TaskIndex } from "../../engine/schedule/contracts.ts";
import { findSharing } from "../../engine/schedule/sharing.ts";
import { nameOf } from "./graphs.ts";

/** By task, the run. */
export type Numbers = ReadonlyMap<TaskIndex, number>;

const [EARLIER_BUILD, CONCURRENT_BUILD] = [-1, -2];

export class RunNumbers {
  /** What this build has put into the store: artifacts and effects. */
  readonly published = new Map<TaskIndex, Numbers>();
  /** For each task, the last result that reached any agent. */
  readonly delivered = new Map<TaskIndex, Numbers>();
  private readonly cached: ReadonlySet<TaskIndex>;
  private readonly unrepeatable: ReadonlySet<TaskIndex>;
  private runs = 0;

  constructor(private readonly setup: ScheduleSetup) {
    this.cached = new Set(setup.facts.filter(({ available }) => available).map(({ task }) => task));
    this.unrepeatable = findSharing(setup.tasks).unrepeatable;
  }

  run(task: TaskIndex, inputs: Iterable<Numbers>): Numbers {
    return this.merge([...inputs, new Map([[task, ++this.runs]])], nameOf(this.setup.tasks[task]));
  }

  /** An earlier build's artifact may be used beside a new run of any task below it that is repeatable. */
  stored(task: TaskIndex): Numbers {
    const own = this.published.get(task);
    if (own) return own;
    const numbers = new Map<TaskIndex, number>();
    const visited = new Set<string>();
    const visit = (index: TaskIndex, viaEarlier: boolean) => {
      const spec = this.setup.tasks[index];
      const isEarlier = viaEarlier || this.cached.has(index);
      if (visited.size === visited.add(`${index} ${isEarlier}`).size || (spec.noexec && spec.hasSetscene)) return;
      if (!spec.noexec && (!isEarlier || this.unrepeatable.has(index))) {
        numbers.set(index, this.unrepeatable.has(index) ? EARLIER_BUILD : CONCURRENT_BUILD);
      }
      for (const lower of spec.dependencies) visit(lower, isEarlier);
    };
    visit(task, false);
    return numbers;
  }

  merge(parts: Iterable<Numbers>, what: string): Numbers {
    const all = new Map<TaskIndex, number>();
    for (const part of parts) {
      for (const [task, run] of part) {
        if ((all.get(task) ?? run) !== run) {
          throw new Error(`${what} holds the runs ${all.get(task)} and ${run} of ${nameOf(this.setup.tasks[task])}`);
        }
        all.set(task, run);
      }
    }
    return all;
  }
}
