// Tells the planner what happens, for the stamps of `noexec` tasks and for the metadata's event handlers.

import type { Job, Settlement, TaskIndex } from "../schedule/contracts.ts";
import type { BuildRecord } from "./build-record.ts";
import type { BuildPlan, Notice, Planner } from "./planner.ts";

const SKIP_REASONS = { restored: "covered", covered: "covered", current: "existing" } as const;

export class Notices {
  private pending: Notice[] = [];
  private heartbeat: NodeJS.Timeout | undefined;
  private restoresComplete = false;

  constructor(
    private readonly planner: Pick<Planner, "notify">,
    private readonly plan: Pick<BuildPlan, "wantsNotices" | "heartbeat">,
    private readonly record: BuildRecord,
    private readonly onError: (error: unknown) => void,
  ) {}

  startHeartbeat(): void {
    if (this.plan.heartbeat <= 0) return;
    let answered = true;
    this.heartbeat = setInterval(async () => {
      // A slow handler must not make heartbeats pile up in front of the jobs.
      if (!answered) return;
      answered = false;
      this.pending.push({ type: "heartbeat", time: Date.now() });
      await this.flush();
      answered = true;
    }, this.plan.heartbeat * 1000);
  }

  stopHeartbeat(): void {
    clearInterval(this.heartbeat);
  }

  job(type: "started" | "completed" | "failed", { task, setscene }: Pick<Job, "task" | "setscene">): void {
    if (this.plan.wantsNotices) this.pending.push({ type, task, setscene, counts: this.record.counts() });
  }

  settled(task: TaskIndex, how: Settlement): void {
    if (how === "ran" || (how !== "noexec" && !this.plan.wantsNotices)) return;
    this.pending.push({ type: how === "noexec" ? how : SKIP_REASONS[how], task, counts: this.record.counts() });
  }

  /** Only the first call counts. */
  noMoreRestores(): void {
    if (this.restoresComplete) return;
    this.restoresComplete = true;
    if (this.plan.wantsNotices) this.pending.push({ type: "restores-complete", counts: this.record.counts() });
  }

  /** The planner takes its calls in order, so a later call need not wait for this. It never rejects. */
  async flush(): Promise<void> {
    const { pending } = this;
    this.pending = [];
    if (pending.length > 0) await this.planner.notify(pending).catch(this.onError);
  }
}
