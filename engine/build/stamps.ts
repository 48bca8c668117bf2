import { statSync } from "node:fs";
import { resolve } from "node:path";
import type { GraphTask, TaskHashes } from "../plan/task-graph.ts";
import { splitRecipeId } from "../recipe/recipe-info.ts";

type Names = readonly [stamp: string, setsceneStamp: string] | null;

/** The stamp files of a graph's tasks. Their names hold hashes, so they change when tasks are hashed again. */
export class Stamps {
  private readonly names = new Map<GraphTask, Names>();

  constructor(
    private readonly hashes: TaskHashes,
    private readonly folder: string,
    tasks: readonly GraphTask[],
  ) {
    this.rename(tasks);
  }

  rename(tasks: readonly GraphTask[]): void {
    const files = this.hashes.stampFiles(tasks.map(({ id }) => id));
    for (const [at, task] of tasks.entries()) this.names.set(task, files[at] ?? null);
  }

  fileOf(task: GraphTask): string | undefined {
    return this.names.get(task)?.[0];
  }

  /** What the files say now. It reads each once. */
  read(): StampReading {
    const times = new Map<string, number>();
    return new StampReading((task, setscene) => {
      const file = this.names.get(task)?.[setscene ? 1 : 0];
      if (!file) return 0;
      const time = times.get(file) ?? modified(resolve(this.folder, file));
      times.set(file, time);
      return time;
    });
  }
}

function modified(file: string): number {
  try {
    const status = statSync(file, { throwIfNoEntry: false });
    return status ? Math.max(status.mtimeMs, 1) : 0;
  } catch {
    return 0;
  }
}

class StampReading {
  private readonly thorough = new Map<GraphTask, boolean>();

  /** `timeOf` gives 0 for a stamp that is not there. */
  constructor(private readonly timeOf: (task: GraphTask, setscene: boolean) => number) {}

  wasRestored(task: GraphTask): boolean {
    return this.timeOf(task, true) > 0;
  }

  /** An earlier task that has lost its stamp may yet be restored. If it runs instead, the scheduler knows. */
  isStamped(task: GraphTask): boolean {
    const counts = (earlier: GraphTask) => !earlier.hasSetscene || this.timeOf(earlier, false) > 0;
    return this.hasRun(task, this.leadingTo(task).filter(counts));
  }

  /** It has run, and no earlier task of its recipe has run since or lost its stamp. */
  private hasRun(task: GraphTask, earlierTasks = this.leadingTo(task)): boolean {
    const time = task.nostamp ? 0 : this.timeOf(task, false);
    return (
      time > 0 &&
      earlierTasks.every((earlier) => {
        const itsTime = this.timeOf(earlier, false);
        return itsTime > 0 && itsTime <= time;
      })
    );
  }

  /** The same holds all the way back through its recipe. */
  hasRunThroughout(task: GraphTask): boolean {
    const known = this.thorough.get(task);
    if (known !== undefined) return known;
    const result = this.hasRun(task) && this.leadingTo(task).every((earlier) => this.hasRunThroughout(earlier));
    this.thorough.set(task, result);
    return result;
  }

  /** A restored task says nothing by its time: it may be restored long after what followed from it. */
  private leadingTo(task: GraphTask): GraphTask[] {
    return task.dependencies.filter(
      (other) => isSameRecipe(task, other) && this.timeOf(other, true) <= this.timeOf(other, false),
    );
  }
}

function isSameRecipe({ recipe: one }: GraphTask, { recipe: other }: GraphTask): boolean {
  if (one.file !== other.file) return false;
  return one.id === other.id || splitRecipeId(one.id).variant === splitRecipeId(other.id).variant;
}
