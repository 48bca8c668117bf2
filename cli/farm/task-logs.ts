import { appendFileSync, mkdirSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { basename, dirname, normalize } from "node:path";
import type { BuildEvent, TaskRun } from "../../engine/contracts.ts";
import type { BuildFolders } from "../../proto/generated/bakehouse/v1/builds.ts";
import { isWithin } from "./build-folders.ts";
import { writingResults } from "./download.ts";
import type { FarmClient } from "./farm-client.ts";
import { followBuild } from "./follow-build.ts";

interface Failure {
  readonly run: TaskRun;
  readonly logFile: string;
}

const keyOf = ({ id, setscene }: TaskRun) => `${setscene} ${id}`;

/** Puts each failed task's log at the path that its error names, if that is in one of the build's folders. */
export async function saveFailedLogs(
  farm: FarmClient,
  buildId: string,
  failed: readonly Failure[],
  { tmpDirs, writableDirs }: BuildFolders,
): Promise<void> {
  const isOurs = (path: string) =>
    basename(path).startsWith("log.") &&
    [...tmpDirs, ...writableDirs].some((folder) => isWithin(dirname(path), folder));
  const logs = failed.map(({ run, logFile }) => ({ run, path: normalize(logFile) })).filter(({ path }) => isOurs(path));
  const [first] = logs;
  if (!first) return;
  const paths = new Map<string, Set<string>>();
  for (const { run, path } of logs) paths.set(keyOf(run), (paths.get(keyOf(run)) ?? new Set<string>()).add(path));
  const write = (event: BuildEvent) => {
    if (event.type !== "task-started" && event.type !== "task-output") return;
    for (const path of paths.get(keyOf(event.run)) ?? []) {
      if (event.type === "task-started") writeFileSync(path, "");
      else appendFileSync(path, event.text);
    }
  };
  const common = (field: "recipe" | "task") =>
    logs.every(({ run }) => run[field] === first.run[field]) ? first.run[field] : undefined;

  await writingResults(
    `\`bakehouse logs ${buildId} ${first.run.recipe}:${first.run.task}\` shows the log.`,
    async () => {
      for (const { path } of logs) {
        mkdirSync(dirname(path), { recursive: true });
        rmSync(path, { force: true });
      }
      // One request for all of them, since the farm reads the build's whole journal for each.
      await followBuild(farm, { buildId, recipe: common("recipe"), task: common("task") }, write);
      for (const { path } of logs) {
        const latest = path.replace(/\.\d+$/, "");
        if (latest === path) continue;
        rmSync(latest, { force: true });
        symlinkSync(basename(path), latest);
      }
    },
  );
}
