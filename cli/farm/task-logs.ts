import { appendFileSync, mkdirSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { basename, dirname, normalize } from "node:path";
import type { BuildEvent, TaskRun } from "../../engine/contracts.ts";
import type { BuildFolders } from "../../proto/generated/bakehouse/v1/builds.ts";
import { isWithin } from "./build-folders.ts";
import { writingResults } from "./download.ts";
import type { FarmClient } from "./farm-client.ts";
import { followBuild } from "./follow-build.ts";

/** Puts each failed task's log at the path that its error names, if that is in one of the build's folders. */
export async function saveFailedLogs(
  farm: FarmClient,
  buildId: string,
  failed: readonly { readonly run: TaskRun; readonly logFile: string }[],
  { tmpDirs, writableDirs }: BuildFolders,
): Promise<void> {
  for (const { run, logFile } of failed) {
    const path = normalize(logFile);
    const isOurs = [...tmpDirs, ...writableDirs].some((folder) => isWithin(dirname(path), folder));
    if (!isOurs || !basename(path).startsWith("log.")) continue;
    const write = (event: BuildEvent) => {
      if (!("run" in event) || event.run?.id !== run.id || event.run.setscene !== run.setscene) return;
      if (event.type === "task-started") writeFileSync(path, "");
      if (event.type === "task-output") appendFileSync(path, event.text);
    };
    await writingResults(`\`bakehouse logs ${buildId} ${run.recipe}:${run.task}\` shows the log.`, async () => {
      mkdirSync(dirname(path), { recursive: true });
      rmSync(path, { force: true });
      await followBuild(farm, { buildId, recipe: run.recipe, task: run.task }, write);
      const latest = path.replace(/\.\d+$/, "");
      if (latest === path) return;
      rmSync(latest, { force: true });
      symlinkSync(basename(path), latest);
    });
  }
}
