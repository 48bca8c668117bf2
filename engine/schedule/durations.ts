import type { ScheduleSetup, TaskIndex } from "./contracts.ts";

/** Milliseconds. Only their order matters much: they stand in until a task's own time has been recorded. */
const GUESSES: ReadonlyMap<string, number> = new Map([
  ["do_fetch", 1_000],
  ["do_unpack", 1_000],
  ["do_patch", 500],
  ["do_deploy_source_date_epoch", 200],
  ["do_prepare_recipe_sysroot", 500],
  ["do_configure", 5_000],
  ["do_compile", 30_000],
  ["do_install", 2_000],
  ["do_populate_sysroot", 1_000],
  ["do_populate_lic", 200],
  ["do_package", 5_000],
  ["do_packagedata", 500],
  ["do_rootfs", 60_000],
]);
const OTHER_TASK = 2_000;

/** What it takes to bring one artifact to an agent and install it. */
const RESTORE_DURATION = 500;

/** A longer task is taken to write more. */
export function transferDuration({ restorable, duration }: { restorable: boolean; duration: number }): number {
  return RESTORE_DURATION + (restorable ? 0 : duration / 10);
}

export function expectedDuration({ tasks, durations }: ScheduleSetup, index: TaskIndex): number {
  const task = tasks[index];
  if (!task || task.noexec) return 0;
  return durations?.[index] ?? GUESSES.get(task.task) ?? OTHER_TASK;
}
