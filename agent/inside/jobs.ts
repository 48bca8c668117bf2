import { describeError } from "../../engine/errors.ts";
import type { JobResult, RunnerJob, RunnerSetup, TaskEvent } from "../../engine/run/contracts.ts";
import type { RunnerPool } from "../../engine/run/runner-pool.ts";
import { runnerProcesses } from "../../engine/run/runner-process.ts";
import { countOomKills } from "../memory/control-group.ts";
import type { Tell } from "../sandbox/messages.ts";
import { applyEffects, packEffects, recordingEnvironment } from "./effects.ts";
import { prepareHome } from "./home.ts";
import type { MemoryWatch } from "./memory-watch.ts";
import { UnsentPaths } from "./unsent-paths.ts";

const FETCHING_TASKS = ["do_fetch", "do_unpack", "do_checkuri"];

/** The supervisor's side of a build's runner. */
export class Jobs {
  private readonly runner: RunnerPool;
  private readonly cancellers = new Map<string, AbortController>();
  private unsent: Promise<UnsentPaths> | undefined;

  constructor(
    setup: RunnerSetup,
    private readonly unsentPaths: readonly string[],
    private readonly memory: MemoryWatch,
    private readonly tell: Tell,
  ) {
    prepareHome(setup.invocation);
    this.runner = runnerProcesses({ ...setup, firesStart: true, reportsFiles: true }, (record) =>
      tell({ type: "log", record }),
    );
    this.runner.warmUp();
  }

  async run(lease: string, job: RunnerJob, environment?: Readonly<Record<string, string>>): Promise<void> {
    const canceller = new AbortController();
    this.cancellers.set(lease, canceller);
    const oomKills = countOomKills();
    try {
      this.unsent ??= this.watchUnsent(job);
      const unsent = await this.unsent;
      const ceiling = FETCHING_TASKS.includes(job.task) ? unsent.fetchEnvironment : {};
      const result = await this.perform(lease, job, canceller.signal, { ...ceiling, ...environment });
      const missed = unsent.missed();
      this.tell({ type: "finished", lease, result, oomKill: countOomKills() > oomKills, missed });
    } catch (error) {
      this.tell({ type: "broken", reason: describeError(error) });
    } finally {
      this.cancellers.delete(lease);
      this.memory.remove(lease);
    }
  }

  cancel(lease: string): void {
    this.cancellers.get(lease)?.abort();
  }

  /** Once the runner has set the build directory up: what the handlers of `BuildStarted` write is the agent's own. */
  private async watchUnsent(anyJob: RunnerJob): Promise<UnsentPaths> {
    await this.runner.run({ ...anyJob, dryRun: "skip" }, { events() {} });
    const unsent = new UnsentPaths(this.unsentPaths);
    if (!unsent.isWatching && this.unsentPaths.length > 0) {
      const message =
        "An agent's work folder is mounted noatime, so it cannot tell when a task looks for a file that was not sent";
      this.tell({ type: "log", record: { level: "warning", message, once: true } });
    }
    return unsent;
  }

  private async perform(
    lease: string,
    job: RunnerJob,
    signal: AbortSignal,
    environment: Readonly<Record<string, string>> = {},
  ): Promise<JobResult> {
    const events = (event: TaskEvent) => this.tell({ type: "event", lease, event });
    const isClear = (obstacle: string | undefined) => {
      const message = `The tasks that read the result of ${job.run.recipe}:${job.task} stay on its agent, because ${obstacle}`;
      if (obstacle) events({ type: "log", record: { level: "verbnote", message }, run: job.run });
      return !obstacle;
    };
    const records = job.effects === "record" && !job.fakeroot && !job.dryRun;
    // For a job that applies effects this runs nothing, but waits until the runner has set the build directory up.
    const result = await this.runner.run(job, {
      environment: { ...environment, ...(records && recordingEnvironment(job)) },
      signal,
      events,
      onStart: (pid) => this.memory.add(lease, pid),
    });
    if (!result.succeeded) return result;
    if (job.effects === "apply") return { ...result, effectsDone: isClear(await applyEffects(job)) };
    return records ? { ...result, effectsDone: isClear(await packEffects(job)) } : result;
  }
}
