// SEED=N runs one seed; SEEDS=N runs more than CI does.

import { setImmediate as nextTurn } from "node:timers/promises";
import { describe, expect, it } from "vitest";
import { assess, isWork } from "../../coordinator/builds/kept-results.ts";
import { chooseOffers } from "../../coordinator/builds/resume-directories.ts";
import type { PlannedTask } from "../../engine/drive/planner.ts";
import type { JobEnd, ScheduleSetup } from "../../engine/schedule/contracts.ts";
import { distribution, nameOf, sysrootsOnly } from "./graphs.ts";
import { Random } from "./random.ts";
import { RunNumbers } from "./run-numbers.ts";
import { SimulatedFarm } from "./simulated-farm.ts";

const { SEED, SEEDS = "1000" } = process.env;
const BATCH = 100;
const seeds = SEED ? [Number(SEED)] : [...Array(Number(SEEDS)).keys()];

function randomSetup(random: Random, distributed: boolean): ScheduleSetup {
  // An image of a hundred recipes has its inputs prefetched.
  const recipes = random.chance(0.005) ? 100 : random.between(1, 12);
  const graph = distribution(random, recipes, 14, random.pick([0, 0.1, 0.3]));
  const tasks = graph.build(random.chance(0.8) ? sysrootsOnly : () => true);
  const cached = random.pick([0, 0.3, 0.9]) ?? 0;
  return {
    tasks,
    distributed,
    facts: tasks.map((spec, task) => ({ task, available: spec.hasSetscene && !spec.hollow && random.chance(cached) })),
    durations: random.chance(0.5) ? tasks.map(() => random.between(1, 20_000)) : undefined,
    order: random.pick(["speed", "speed", "completion", "basic"] as const),
    threadLimits: random.chance(0.3) ? { do_fetch: 1, do_compile: 2 } : {},
    keepGoing: random.chance(0.5),
    scatter: random.chance(0.3) ? random.between(0, 1000) : undefined,
    mostFaults: 1000,
  };
}

/** Anything that a farm can meet, some twenty times at random moments. One agent always remains or returns. */
function scheduleFaults(farm: SimulatedFarm, random: Random): void {
  let joined = 0;
  const join = (labels: string[]) => {
    const agent = { name: `agent-${joined++}`, slots: random.between(1, 4), labels };
    farm.tell({ type: "agent-joined", agent });
  };
  const withAgent = (act: (agent: string) => void) => () => {
    const agent = random.pick([...farm.agents.keys()]);
    if (agent === undefined) return;
    act(agent);
    farm.after(random.between(0, 30_000), () => join(["memory=large"]));
  };
  const setsceneTasks = [...farm.setup.tasks.keys()].filter((task) => {
    const { hasSetscene, hollow } = farm.setup.tasks[task];
    return hasSetscene && !hollow;
  });
  const some = () => setsceneTasks.filter(() => random.chance(0.2));
  const announce = (tasks: number[], available: boolean) => {
    for (const task of tasks) farm.store[available ? "add" : "delete"](task);
    farm.tell({ type: "artifacts", tasks, available });
  };
  const faults = [
    () => join([]),
    withAgent((agent) => farm.tell({ type: "agent-lost", agent })),
    withAgent((agent) => farm.tell({ type: "agent-draining", agent })),
    () => announce(some(), random.chance(0.5)),
    () => some().map((task) => farm.store.delete(task)),
    () => [...farm.store].map((task) => random.chance(0.2) && farm.store.delete(task)),
    () => farm.tell({ type: "withdrawn", tasks: some().filter((task) => !farm.numbers?.published.has(task)) }),
    () => {
      const tasks = some();
      farm.tell({ type: "promised", tasks });
      farm.after(random.between(0, 60_000), () => announce(tasks, random.chance(0.7)));
    },
  ];
  join(["memory=large"]);
  for (let count = random.between(0, 4); count > 0; count--) join([]);
  for (let count = random.between(0, 20); count > 0; count--) {
    farm.after(random.between(0, 300_000), random.pick(faults) ?? (() => {}));
  }
}

function simulate(random: Random, setup: ScheduleSetup, prepare = (_: SimulatedFarm) => {}) {
  const { distributed } = setup;
  const broken = random.chance(0.2) ? random.between(0, setup.tasks.length - 1) : undefined;
  const farm: SimulatedFarm = new SimulatedFarm(setup, {
    duration: () => random.between(1, 10_000),
    end: ({ task, setscene }): JobEnd | undefined => {
      if (setscene ? random.chance(0.1) : task === broken) return { kind: "failed" };
      if (distributed && random.chance(0.03)) return { kind: "fault", reason: "the store is away" };
      return random.chance(0.03) ? { kind: "succeeded" } : undefined;
    },
    admit: () => {
      if (random.chance(0.9)) return true;
      farm.after(random.between(1, 1000), () => {});
      return false;
    },
  });
  if (distributed) scheduleFaults(farm, random);
  else farm.addAgents(1, random.between(1, 8));
  prepare(farm);
  return { farm: farm.run(), broken };
}

/** What was asked for: a target, or whatever a target without a body stands for. */
function wantedResults({ setup }: SimulatedFarm): number[] {
  const wanted = new Set([...setup.tasks.keys()].filter((task) => setup.tasks[task]?.isTarget));
  for (const task of wanted) {
    const spec = setup.tasks[task];
    for (const lower of (spec?.hasSetscene ? spec.restoredWith : spec?.noexec && spec.dependencies) || []) {
      wanted.add(lower);
    }
  }
  return [...wanted].filter((task) => !setup.tasks[task]?.noexec);
}

function missingResults(farm: SimulatedFarm): string[] {
  const made = new Set(farm.attempts.filter(({ end }) => end?.kind === "succeeded").map(({ task }) => task));
  for (const task of farm.resumed) made.add(task);
  return wantedResults(farm).flatMap((task) => (made.has(task) ? [] : nameOf(farm.setup.tasks[task])));
}

const fromNothing = (distributed: boolean) => (random: Random) => simulate(random, randomSetup(random, distributed));

/** A second build, after some tasks have changed and some artifacts are gone, in the directories of the first. */
function afterAnEdit(random: Random) {
  const { farm: first } = fromNothing(true)(random);
  const tasks: PlannedTask[] = [];
  for (const [index, task] of first.setup.tasks.entries()) {
    const isChanged = random.chance(0.02) || task.dependencies.some((lower) => tasks[lower].unihash === "new");
    tasks.push({ ...task, id: String(index), unihash: isChanged ? "new" : "old" });
  }
  const isOld = (task: number) => tasks[task].unihash === "old";
  const artifacts = [...tasks.keys()].filter((task) => isOld(task) && tasks[task].hasSetscene && !tasks[task].hollow);
  const facts = artifacts.map((task) => ({ task, available: first.store.has(task) && random.chance(0.9) }));
  const setup = { ...first.setup, tasks, facts };
  const earlier = new RunNumbers({ ...setup, facts: artifacts.map((task) => ({ task, available: true })) });
  const offers = [...first.agents].flatMap(([name, { offer, results }]) => {
    const isRestored = (task: number) =>
      first.attempts.findLast((job) => job.agent === name && job.task === task && job.end?.kind === "succeeded");
    const kept = [...results.keys()].map((task) => {
      const { setscene, effects } = isRestored(task) ?? {};
      return { taskId: String(task), unihash: "old", version: "", restored: Boolean(setscene && !effects) };
    });
    const assessment = assess(tasks, kept);
    return assessment ? { ...assessment, session: { hello: { ...offer, name: `kept-${name}` } } } : [];
  });
  return simulate(random, setup, (farm) => {
    for (const { session, valid, recipes } of chooseOffers(offers, tasks, setup.durations, 8)) {
      const numbersOf = (task: number) => (isWork(tasks[task]) ? new Map([[task, -1]]) : earlier.stored(task));
      farm.tell({ type: "agent-joined", agent: session.hello });
      farm.resume(session.hello.name, new Map([...valid.keys()].map((task) => [task, numbersOf(task)])), [...recipes]);
    }
  });
}

function check(seed: number, play: typeof afterAnEdit): void {
  try {
    const { farm, broken } = play(new Random(seed));
    const failed = farm.decisions.flatMap((decision) => (decision.type === "failed" ? decision.task : []));
    if (failed.length > 0) expect(failed).toEqual([broken]);
    else expect(missingResults(farm)).toEqual([]);
    const { numbers } = farm;
    const delivered =
      failed.length > 0 ? [] : wantedResults(farm).flatMap((task) => numbers?.delivered.get(task) ?? []);
    numbers?.merge([...delivered, ...numbers.published.values()], "What was delivered and published");
  } catch (error) {
    throw new Error(`SEED=${seed}: ${(error as Error).message}`, { cause: error });
  }
}

describe.each([
  ["a farm with random faults", fromNothing(true), seeds],
  ["a farm that goes on in kept directories", afterAnEdit, seeds.slice(0, Math.ceil(seeds.length * 0.3))],
  ["a local build with failing restores", fromNothing(false), seeds.slice(0, Math.ceil(seeds.length / 4))],
])("%s", (_, play, chosen) => {
  const firsts = chosen.filter((_, at) => at % BATCH === 0);
  it.each(firsts)(
    "never hangs, starts no task without its inputs and makes every target from one run of each task, from seed %i",
    async (first) => {
      for (const seed of chosen.filter((each) => each >= first && each < first + BATCH)) {
        check(seed, play);
        // The test runner gives up on a worker that does not answer.
        await nextTurn();
      }
    },
  );
});

it("makes the same choices when it is given the same events", () => {
  const attempts = () => fromNothing(true)(new Random(7)).farm.attempts;
  expect(attempts()).toEqual(attempts());
});
