// A client that holds an earlier build's outputs needs nothing from a build with the same task hashes.
import { createHash } from "node:crypto";
import type { TaskReport } from "../../engine/contracts.ts";
import type { PlannedTask } from "../../engine/drive/planner.ts";
import { inParallel } from "../cache/in-parallel.ts";
import { Records } from "../state/records.ts";
import type { BuildContext } from "./build-context.ts";
import type { BuildRecord } from "./build-records.ts";

/** By team, when a task last removed something that a client may hold. */
const cleanTimes = ({ farm }: BuildContext) => new Records<number>(farm.state.values, "cleaned", 1, "ignore");

export function isRepeatable({ request }: BuildContext, tasks: readonly PlannedTask[]): boolean {
  const { force, invalidate, dryRun } = request.options;
  return !force && !dryRun && invalidate.length === 0 && !tasks.some((task) => task.nostamp && !task.noexec);
}

export function planDigest(
  { request }: BuildContext,
  platform: string,
  tasks: readonly Pick<TaskReport, "id" | "hash">[],
) {
  const { options, folders } = request;
  const hashes = tasks.map(({ id, hash }) => `${id} ${hash}`).sort();
  const parts = [platform, options.targets, options.setscene, folders.deployDirs, hashes];
  return createHash("sha256").update(JSON.stringify(parts)).digest("hex");
}

export async function findHeldBuild(build: BuildContext, digest: string): Promise<BuildRecord | undefined> {
  const { farm, request, tenant } = build;
  const held = await inParallel(request.heldBuilds, (id) => farm.records.get(id));
  const same = held.filter((record) => record?.team === tenant.team && record.planDigest === digest);
  if (same.length === 0) return undefined;
  const cleanTime = (await cleanTimes(build).get(tenant.team))?.value ?? 0;
  return same.find((record) => (record?.startTime ?? 0) > cleanTime);
}

/** A clean task runs in an empty sandbox. This gives it its effect on the farm. */
export async function applyCleaning(build: BuildContext, platform: string, tasks: readonly TaskReport[]) {
  const { farm, tenant, history, request, ledger } = build;
  const cleans = tasks.filter(({ task, outcome }) => outcome === "ran" && /^do_clean(sstate|all)?$/.test(task));
  if (cleans.length === 0 || request.options.dryRun) return;
  await cleanTimes(build).put(tenant.team, Date.now());
  const recipes = cleans.filter(({ task }) => task !== "do_clean").map(({ recipe }) => recipe);
  const artifacts = recipes.flatMap((recipe) => history.artifacts(recipe).map((key) => ({ ...key, recipe })));
  await inParallel(artifacts, (key) => farm.cache.artifacts.drop(tenant.team, platform, key));
  // The index does not know the recipe of an imported file.
  if (recipes.length > 0) ledger.say("note", "Cleaning leaves any imported artifact that no build has looked up");
}
