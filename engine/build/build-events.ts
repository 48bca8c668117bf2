import type { Configuration } from "../config/configuration.ts";
import type { DataStore } from "../datastore/datastore.ts";
import type { Notice } from "../drive/planner.ts";
import { groupBy } from "../plan/grouping.ts";
import type { GraphTask, TaskGraph } from "../plan/task-graph.ts";
import { fireEvent, hasHandlers } from "../python/events.ts";
import type { RecipeInfo } from "../recipe/recipe-info.ts";
import { numberSetting } from "./build-rules.ts";

const taskEvents = ["runQueue", "sceneQueue"].flatMap((queue) =>
  ["Started", "Completed", "Failed"].map((state) => `${queue}Task${state}`),
);
const queueEvents = [...taskEvents, "runQueueTaskSkipped", "sceneQueueComplete"];

/** Tells the metadata's event handlers how a build goes. */
export class BuildEvents {
  private readonly d: DataStore;
  private targets: string[] = [];
  private taskCount = 0;

  constructor(private readonly configuration: Configuration) {
    this.d = configuration.data;
  }

  get wantsNotices(): boolean {
    return queueEvents.some((name) => hasHandlers(this.d, `bb.runqueue:${name}`));
  }

  get ignoresStart(): boolean {
    return ![...this.configuration.multiconfigs.values()].some((d) => hasHandlers(d, "bb.event:BuildStarted"));
  }

  /** Seconds between heartbeats, or 0. */
  get heartbeat(): number {
    if (!hasHandlers(this.d, "bb.event:HeartbeatEvent")) return 0;
    return numberSetting(this.d, "BB_HEARTBEAT_EVENT", 0.01) ?? 1;
  }

  checkSanity(): void {
    this.toEach("bb.event:SanityCheck", false);
  }

  /** With this the metadata removes what recipes that are gone have left. */
  announceRecipes(recipes: readonly RecipeInfo[]): void {
    for (const [mc, d] of this.configuration.multiconfigs) {
      if (!hasHandlers(d, "bb.event:ReachableStamps")) continue;
      const own = recipes.filter((recipe) => recipe.mc === mc && recipe.skipped === undefined);
      fireEvent(d, "bb.event:ReachableStamps", Object.fromEntries(own.map(({ id, stamp }) => [id, stamp])));
    }
  }

  initialize(targets: readonly string[], task: string): void {
    const named = targets.map((target) => (target.includes(":") ? target : `${target}:${task}`));
    fireEvent(this.d, "bb.event:BuildInit", named);
  }

  start({ targets, tasks }: TaskGraph): void {
    this.targets = targets.map(({ name }) => name);
    this.taskCount = tasks.size;
    const named = targets.flatMap(({ mc, name, task }) => [
      ...(mc ? [`mc:${mc}:${name}:${task}`] : []),
      `${name}:${task}`,
    ]);
    this.toEach("bb.event:BuildStarted", this.d.get("BUILDNAME"), named);
  }

  announceStaleStamps(tasks: readonly GraphTask[]): void {
    for (const [mc, own] of groupBy(tasks, ({ recipe }) => recipe.mc)) {
      const d = this.configuration.dataOf(mc);
      if (!hasHandlers(d, "bb.event:StaleSetSceneTasks")) continue;
      const ids = own.map(({ id }) => id);
      d.session.python.call("bakehouse.queue_hooks:announce_stale_stamps", d, ids);
    }
  }

  tell(notice: Notice, describe: (task: number) => { id: string; hash: string }): void {
    if (notice.type === "heartbeat") fireEvent(this.d, "bb.event:HeartbeatEvent", notice.time / 1000);
    else if (notice.type === "restores-complete") fireEvent(this.d, "bb.runqueue:sceneQueueComplete", notice.counts);
    else this.tellOfTask(notice, describe(notice.task));
  }

  complete(failures: number, interrupted: number): void {
    this.toEach(
      "bb.event:BuildCompleted",
      this.taskCount,
      this.d.get("BUILDNAME"),
      this.targets,
      failures,
      interrupted,
    );
  }

  private tellOfTask(notice: Extract<Notice, { task: number }>, { id, hash }: { id: string; hash: string }): void {
    const queue = "setscene" in notice && notice.setscene ? "sceneQueue" : "runQueue";
    const fire = (state: string, ...args: unknown[]) =>
      fireEvent(this.d, `bb.runqueue:${queue}Task${state}`, id, notice.counts, ...args);
    const { type } = notice;
    if (type === "started" || type === "noexec") fire("Started", hash, type === "noexec");
    if (type === "completed" || type === "noexec") fire("Completed", hash);
    if (type === "failed") fire("Failed", 1, hash);
    if (type === "covered" || type === "existing") fire("Skipped", hash, type);
  }

  private toEach(eventClass: string, ...args: unknown[]): void {
    for (const d of this.configuration.multiconfigs.values()) fireEvent(d, eventClass, ...args);
  }
}
