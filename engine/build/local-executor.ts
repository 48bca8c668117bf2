import type { JobExecutor, JobOutcome } from "../drive/contracts.ts";
import type { JobOptions, Runner, RunnerJob } from "../run/contracts.ts";
import type { Job } from "../schedule/contracts.ts";
import type { Pressure } from "./pressure.ts";

/** Runs a local build's jobs, as far as the machine's pressure allows. */
export class LocalExecutor implements JobExecutor {
  private admitted = 0;

  constructor(
    private readonly runner: Runner,
    private readonly pressure: Pick<Pressure, "isHigh">,
  ) {}

  admit(): boolean {
    if (this.admitted > 0 && this.pressure.isHigh) return false;
    this.admitted++;
    return true;
  }

  async start(_job: Job, description: RunnerJob, options: JobOptions): Promise<JobOutcome> {
    try {
      const result = await this.runner.run(description, options);
      return options.signal?.aborted && !result.succeeded ? { kind: "cancelled" } : { kind: "ended", result };
    } finally {
      this.admitted--;
    }
  }
}
