// SEED=N runs one seed; SEEDS=N runs more than CI does.
import { randomUUID } from "node:crypto";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { Random } from "../simulation/random.ts";
import { lacks } from "../support/services/programs.ts";
import { deliveredNumbers, writeNumberedRecipes } from "./support/numbered-project.ts";
import { succeeded } from "./support/project.ts";
import { RealFarm } from "./support/real-farm.ts";

const { SEED, SEEDS = "2" } = process.env;
const seeds = SEED ? [Number(SEED)] : [...Array(Number(SEEDS)).keys()];
const RECIPES = 6;

describe.skipIf(lacks("nats", "s3", "docker"))("random projects on a real farm", { timeout: 600_000 }, () => {
  let farm: RealFarm;
  beforeAll(async () => {
    farm = await RealFarm.start({ agents: 3, flags: ["--lease", "15", "--planner-idle", "0"] });
  });
  afterAll(() => farm?.close());

  function checkout(seed: number, salt: string, scatter: number) {
    const project = farm.project(salt);
    project.configure(`BAKEHOUSE_SCATTER = "${scatter}"\ndo_source[vardeps] += "SALT"`);
    return { project, recipes: writeNumberedRecipes(project, new Random(seed), RECIPES) };
  }

  function expectOneNumberEach(project, recipes, { output }) {
    const numbers = deliveredNumbers(project);
    expect(Object.keys(numbers)).toEqual(expect.arrayContaining(recipes.map((recipe) => `${recipe}:do_deploy`)));
    expect(
      Object.entries(numbers).filter(([, all]) => all.length > 1),
      output,
    ).toEqual([]);
  }

  test.each(seeds)("give one number for each task, with agents killed and two builds racing: seed %i", async (seed) => {
    const [random, salt] = [new Random(seed + 1000), randomUUID()];
    const [first, second, fresh] = [0, 1, 2].map((number) => checkout(seed, salt, 3 * seed + number));
    const { recipes } = first;
    // The first build may leave recipes out, which the second must then make from shared tasks of its own.
    const some = recipes.filter((_, at) => at === RECIPES - 1 || seed % 2 === 0 || random.chance(0.6));
    farm.gate.calls.length = 0;
    const one = first.project.start(farm.access, ...some);
    await farm.gate.until(() => farm.gate.calls.length > 0);
    const other = second.project.start(farm.access, ...recipes);
    const both = Promise.all([one.done, other.done]);

    for (const wait of [random.between(1, 2), random.between(1, 3)]) {
      const calls = farm.gate.calls.length + wait;
      await Promise.race([farm.gate.until(() => farm.gate.calls.length >= calls), both]);
      const name = random.pick([...farm.agents.keys()]);
      farm.agents.get(name).signal("SIGKILL");
      await farm.agents.get(name).exited;
      await farm.startAgent(name);
    }
    const built = (await both).map(succeeded);
    expectOneNumberEach(first.project, some, built[0]);
    expectOneNumberEach(second.project, recipes, built[1]);
    for (const { output, tasks } of built) {
      for (const { id, repeats = [] } of tasks) {
        const starts = output.split("\n").filter((line) => line.includes("Running task") && line.includes(`${id})`));
        expect(repeats.length, `${id}\n${output}`).toBeLessThanOrEqual(Math.max(0, starts.length - 1));
      }
    }

    const restored = await fresh.project.build(farm.access, ...recipes);
    expectOneNumberEach(fresh.project, recipes, restored);
    expect(restored.recipes("do_compile", "ran"), restored.output).toEqual([]);
  });

  test("say which task ran twice, and why", async () => {
    const { project } = checkout(0, randomUUID(), 0);
    farm.gate.calls.length = 0;
    farm.gate.hold("r0");
    const { client, done } = project.start(farm.access, "r0");
    const [, agent] = await client.says(/r0_1.0.bb:do_compile\) on (\S+)/);
    await farm.gate.reached("r0");
    farm.agents.get(agent).signal("SIGKILL");
    await farm.agents.get(agent).exited;
    farm.gate.release("r0");
    await farm.startAgent(agent);
    const { tasks } = succeeded(await done);
    expect(Object.fromEntries(tasks.flatMap(({ task, repeats }) => (repeats ? [[task, repeats]] : [])))).toEqual({
      do_source: [expect.stringContaining(`its run on ${agent} was lost`)],
      do_compile: [expect.stringContaining(`run on ${agent}`)],
    });
  });
});
