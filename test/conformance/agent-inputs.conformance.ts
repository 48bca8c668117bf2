// What an empty agent is given for a task of core-image-sato covers what a build from sstate restores for it.
import { readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, describe, expect, it } from "vitest";
import type { PlannedTask } from "../../engine/drive/planner.ts";
import { packageRoot } from "../../engine/installation.ts";
import { realGraph } from "../bench/scheduler/real-graph.ts";
import { Random } from "../simulation/random.ts";
import { SimulatedFarm } from "../simulation/simulated-farm.ts";
import { BuildFolder } from "./planning/build-folder.ts";
import { bitbakeWalk } from "./scheduling/walks.ts";

const [AGAINST_LOCAL, AGAINST_BITBAKE] = [300, 30];

const HAS_ALL_BUT = `
BB_HASHCHECK_FUNCTION:forcevariable = "has_all_but"
def has_all_but(sq_data, d, **options):
    with open(d.expand("\${TOPDIR}/uncached.txt")) as file:
        return set(sq_data["hash"]) - set(file.read().split())
`;

let graph: PlannedTask[];
/** Each name of a task comes once before any comes twice, so that the rare ones are among the first. */
let sample: number[];

beforeAll(async () => {
  graph = await realGraph("core-image-sato");
  const [random, seen] = [new Random(1), new Map<string, number>()];
  const shuffled = graph
    .flatMap((task, index) => (task.noexec || task.dependencies.length === 0 ? [] : { index, lot: random.fraction() }))
    .sort((a, b) => a.lot - b.lot);
  const ranked = shuffled.map(({ index }) => {
    seen.set(graph[index].task, (seen.get(graph[index].task) ?? 0) + 1);
    return { index, rank: seen.get(graph[index].task) };
  });
  const packaging = ranked.filter(({ index }) => /^do_package/.test(graph[index].task)).slice(0, 6);
  sample = [...new Set([...packaging, ...ranked.sort((a, b) => a.rank - b.rank)].map(({ index }) => index))];
}, 3_600_000);

const uncached = (target: number) => graph.filter((task, index) => index === target || task.hollow).map(({ id }) => id);

/** The ids of all that is on the task's agent when it starts. A local build gets the graph below the task alone. */
function inPlaceFor(target: number, distributed: boolean): Set<string> {
  const below = new Set([target]);
  for (const index of below) for (const lower of graph[index].dependencies) below.add(lower);
  const kept = distributed ? [...graph.keys()] : [...below].sort((a, b) => a - b);
  const numbers = new Map(kept.map((index, at) => [index, at]));
  const renumber = (indexes = []) => indexes.flatMap((index) => numbers.get(index) ?? []);
  const tasks = kept.map((index) => {
    const { dependencies, hardDependencies, restoredWith, twin, sharesStampWith, ...rest } = graph[index];
    const edges = Object.entries({ dependencies, hardDependencies, restoredWith }).map(([key, all]) => [
      key,
      renumber(all),
    ]);
    return { ...rest, ...Object.fromEntries(edges), isTarget: index === target };
  });
  const missing = new Set(uncached(target));
  const facts = tasks.map(({ id }, task) => ({ task, available: !missing.has(id) }));
  const farm = new SimulatedFarm(
    { tasks, facts, distributed, scatter: target },
    { duration: () => 1, checksInputs: false },
  );
  const { attempts } = farm.addAgents(distributed ? 3 : 1, 2).run();
  const { agent, start } = attempts.find(({ task }) => tasks[task].isTarget);
  return new Set(
    attempts.filter((job) => job.agent === agent && job.finish <= start).map(({ task }) => tasks[task].id),
  );
}

function lacking(target: number, wanted: Iterable<string>): string[] {
  const [given, withBody] = [inPlaceFor(target, true), new Set(graph.flatMap(({ id, noexec }) => (noexec ? [] : id)))];
  return [...wanted].filter((id) => id !== graph[target].id && withBody.has(id) && !given.has(id));
}

describe("an empty agent, for tasks of scarthgap's core-image-sato", () => {
  it("gets all that a local build restores or runs", async () => {
    for (const target of sample.slice(0, AGAINST_LOCAL)) {
      expect(lacking(target, inPlaceFor(target, false)), graph[target].id).toEqual([]);
      // The test runner gives up on a worker that does not answer.
      await new Promise(setImmediate);
    }
  });

  it("gets all that BitBake's dry run restores or runs", async () => {
    const dryRun = readFileSync(join(packageRoot, "test/conformance/probes/dry_run.bbclass"), "utf8");
    const local = 'BB_NO_NETWORK = "1"\nCONNECTIVITY_CHECK_URIS = ""\nCONF_VERSION = "2"\nMACHINE = "qemux86-64"\n';
    const folder = new BuildFolder({
      name: "scarthgap-agent-inputs",
      bitbake: "scarthgap/bitbake",
      layers: ["scarthgap/oe-core/meta"],
      requests: {},
      unrecorded: true,
      files: { "conf/local.conf": `${local}INHERIT += "dry_run"\n`, "classes/dry_run.bbclass": dryRun + HAS_ALL_BUT },
    });
    let [steps, isServing] = [0, false];
    try {
      // BitBake takes minutes for each of the image's tasks, and they all need much the same.
      const spared = sample.filter((index) => graph[index].recipe === "core-image-sato").slice(3);
      for (const target of sample.filter((index) => !spared.includes(index)).slice(0, AGAINST_BITBAKE)) {
        const { id, recipe, task } = graph[target];
        const walk = await folder.kept(`${recipe}:${task}`, async () => {
          isServing = true;
          writeFileSync(join(folder.path, "uncached.txt"), uncached(target).join("\n"));
          rmSync(join(folder.path, "tmp-glibc/stamps"), { recursive: true, force: true });
          const walk = await bitbakeWalk(folder, ["-T", "300", "-n", `${recipe}:${task}`]);
          if (walk.status !== 0) throw new Error(walk.output);
          return walk;
        });
        const wanted = walk.steps.map((step) => step.replace(/^\S+ /, ""));
        expect(wanted).toContain(id);
        expect.soft(lacking(target, wanted), id).toEqual([]);
        steps += wanted.length;
        await new Promise(setImmediate);
      }
    } finally {
      if (isServing) await folder.bitbake(["-m"]);
    }
    console.log(`BitBake restored or ran ${steps} tasks for ${AGAINST_BITBAKE} targets`);
  });
});
