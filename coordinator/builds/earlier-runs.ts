// What a build's last driver cannot know: the runs that an earlier one began.
import type { TaskReport } from "../../engine/contracts.ts";
import { runKey } from "./journal-entry.ts";
import type { Ledger } from "./ledger.ts";

/** Shows the end of each run that has ended while no driver watched it. `isRunning` is asked about a lease. */
export function showUnseenEnds(ledger: Ledger, isRunning: (lease: string) => boolean): void {
  if (ledger.shownRuns.size === 0) return;
  const latest = new Map([...ledger.jobs.values()].map((job) => [runKey(job.lease.run), job]));
  for (const [key, { run, time }] of [...ledger.shownRuns]) {
    const job = latest.get(key);
    if (job && !job.end && isRunning(job.lease.id)) continue;
    const end = job && job.lease.time >= time ? job.end : undefined;
    const cutShort = end?.outcome.kind === "fault" ? end.outcome.reason : "the build was planned again or ended";
    const result = end?.outcome.kind === "ended" ? end.outcome.result : { succeeded: false, cutShort };
    ledger.show({ type: "task-finished", run, time: end?.time ?? Date.now(), result });
  }
}

/** A task that this build ran counts as run, also where a later plan has found its artifact. */
export function withEarlierRuns(ledger: Ledger, reports: readonly TaskReport[]): TaskReport[] {
  const runs = new Map<string, Partial<TaskReport>>();
  const repeats = new Map<string, string[]>();
  for (const { lease, end } of ledger.jobs.values()) {
    const { id, agent, setscene, repeat } = lease.run;
    for (const reason of [repeat, end?.repeat]) if (reason) repeats.set(id, [...(repeats.get(id) ?? []), reason]);
    if (setscene || end?.outcome.kind !== "ended" || !end.outcome.result.succeeded) continue;
    runs.set(id, { outcome: "ran", agent, startTime: lease.time, endTime: end.time });
  }
  const isWhole = ({ outcome, startTime }: TaskReport) => outcome === "failed" || (outcome === "ran" && startTime);
  return reports.map((report) => ({
    ...report,
    ...(!isWhole(report) && runs.get(report.id)),
    repeats: repeats.get(report.id),
  }));
}
