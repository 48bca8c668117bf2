import { existsSync, mkdirSync, rmSync, writeFileSync } from "node:fs";
import { dirname, resolve } from "node:path";
import type { Configuration } from "../../../engine/config/configuration.ts";
import type { PlannedTask } from "../../../engine/drive/planner.ts";
import type { TaskHashes } from "../../../engine/plan/task-graph.ts";

/**
 * Says that a task ran on a farm and left no work folder here. It is the task's stamp with `.farm` after the hash: a
 * local build does not take it for one, but whatever removes the task's stamps removes it too.
 */
export class FarmStamps {
  constructor(
    private readonly configuration: Configuration,
    private readonly hashes: TaskHashes,
  ) {}

  present(tasks: readonly PlannedTask[]): boolean[] {
    return this.filesOf(tasks).map((file) => file !== undefined && existsSync(file));
  }

  write(tasks: readonly PlannedTask[]): void {
    for (const file of this.filesOf(tasks)) {
      if (!file) continue;
      mkdirSync(dirname(file), { recursive: true });
      writeFileSync(file, "");
    }
  }

  /** What earlier runs of these tasks left is about to be replaced. A stamp of the same hash still tells of a work folder. */
  dropOlder(tasks: readonly PlannedTask[]): void {
    const ids = tasks.map(({ id }) => id);
    this.configuration.session.mainLink.call("bakehouse.farm_stamps:drop_older", ids);
    for (const file of this.filesOf(tasks)) if (file) rmSync(file, { force: true });
  }

  /** These are to be restored again. */
  dropAll(tasks: readonly PlannedTask[]): void {
    const ids = tasks.map(({ id }) => id);
    this.configuration.session.mainLink.call("bakehouse.farm_stamps:drop_all", ids);
  }

  /** For each task, every stamp that can stand for its result. None where stamps have no hash in their names. */
  allOf(tasks: readonly PlannedTask[]): string[][] {
    const { data, invocation } = this.configuration;
    const folder = data.get("TOPDIR") ?? invocation.cwd;
    const names = this.hashes.stampFiles(tasks.map(({ id }) => id));
    return tasks.map(({ nostamp, unihash }, at) => {
      const [stamp, setsceneStamp = ""] = names[at] ?? [];
      if (nostamp || !stamp?.includes(unihash)) return [];
      return [stamp.replace(unihash, `${unihash}.farm`), setsceneStamp, stamp].map((name) => resolve(folder, name));
    });
  }

  private filesOf(tasks: readonly PlannedTask[]): (string | undefined)[] {
    return this.allOf(tasks).map(([own]) => own);
  }
}
