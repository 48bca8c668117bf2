import type { JobOptions, JobResult, Runner, RunnerJob } from "./contracts.ts";

export interface PooledRunner extends Runner {
  /** The share of its recent time in which its thread was taken, from 0 to 1. */
  readonly load: number;
}

/** Above this, a task that asks for a variable mostly finds the thread busy with another. */
const crowdedLoad = 0.5;

/**
 * One thread serves the datastores of all a runner's tasks. That is enough for many compiles, and too little for two
 * short tasks. A runner costs memory, so one is added only when all are crowded.
 */
export class RunnerPool implements Runner {
  private readonly members: { readonly runner: PooledRunner; jobs: number }[] = [];

  constructor(
    private readonly startRunner: (isFirst: boolean) => PooledRunner,
    private readonly mostRunners: number,
  ) {}

  /** Without this, the first runner starts with the first job, since many builds have none. */
  warmUp(): void {
    if (this.members.length === 0) this.add();
  }

  async run(job: RunnerJob, options: JobOptions): Promise<JobResult> {
    const chosen = this.choose();
    chosen.jobs++;
    try {
      return await chosen.runner.run(job, options);
    } finally {
      chosen.jobs--;
    }
  }

  async close(): Promise<void> {
    await Promise.all(this.members.map(({ runner }) => runner.close()));
  }

  private choose() {
    const [idlest] = this.members.toSorted((a, b) => a.jobs - b.jobs);
    const isCrowded = this.members.every(({ runner, jobs }) => jobs > 0 && runner.load > crowdedLoad);
    return !idlest || (isCrowded && this.members.length < this.mostRunners) ? this.add() : idlest;
  }

  private add() {
    const member = { runner: this.startRunner(this.members.length === 0), jobs: 0 };
    this.members.push(member);
    return member;
  }
}
