// The scheduler's benchmarks. Arguments pick among them; docs/scheduling.md has the results.
import type { Job, ScheduledTask } from "../../../engine/schedule/contracts.ts";
import { distribution, lattice } from "../../simulation/graphs.ts";
import { Random } from "../../simulation/random.ts";
import { SimulatedFarm } from "../../simulation/simulated-farm.ts";
import { effectsMilliseconds, restoreMilliseconds, runMilliseconds } from "./assumed-durations.ts";
import { realGraph } from "./real-graph.ts";

const SLOTS = 4;
const round = (value: number, digits = 0) => Number(value.toFixed(digits));
const sum = (values: readonly number[]) => values.reduce((total, value) => total + value, 0);

function cpuSeconds(work: () => unknown): number {
  const before = process.cpuUsage();
  work();
  return sum(Object.values(process.cpuUsage(before))) / 1e6;
}

/** A decision is one job given to one agent. The time is the whole process's CPU, the simulator's included. */
function throughput(): void {
  const rows = [10, 100, 1000].map((agents) => {
    const random = new Random(1);
    const tasks = distribution(random, agents * 10, Number.POSITIVE_INFINITY).build();
    const durations = tasks.map(() => random.between(1000, 60_000));
    const world = { duration: ({ task, setscene }) => (setscene ? 500 : (durations[task] ?? 0)), checksInputs: false };
    const farm = new SimulatedFarm({ tasks, facts: [], durations, distributed: true }, world);
    const seconds = cpuSeconds(() => farm.addAgents(agents, SLOTS).run());
    const { attempts } = farm;
    return {
      agents,
      tasks: tasks.length,
      decisions: attempts.length,
      "CPU s": round(seconds, 2),
      "decisions/s": round(attempts.length / seconds),
    };
  });
  console.table(rows);
}

/** The scheduler's share of a local build, as the number of recipes grows. The least of five runs. */
function scaling(): void {
  const rows = [500, 5000].map((recipes) => {
    const tasks = distribution(new Random(1), recipes, Number.POSITIVE_INFINITY).build();
    const world = { duration: ({ task }: { task: number }) => 1 + (task % 97), checksInputs: false };
    const build = () => new SimulatedFarm({ tasks, facts: [] }, world).addAgents(1, 16).run();
    const seconds = Math.min(...Array.from({ length: 5 }, () => cpuSeconds(build)));
    return { recipes, tasks: tasks.length, "CPU ms": round(seconds * 1000) };
  });
  console.table(rows);
}

/** 64 recipes that each wait 4 s. Every other job takes 0.1 s, and the scheduler has no recorded durations. */
function latticeOfWaits(): void {
  const tasks = lattice(8, 8).build();
  const rows = [1, 2, 4, 8].map((agents) => {
    const duration = ({ task }: { task: number }) => (tasks[task]?.task === "do_compile" ? 4000 : 100);
    const { time } = new SimulatedFarm({ tasks, facts: [], distributed: true }, { duration })
      .addAgents(agents, 1)
      .run();
    const ideal = (64 * 4) / agents;
    return { agents, "finish s": time / 1000, "ideal s": ideal, ratio: round(time / 1000 / ideal, 2) };
  });
  console.table(rows);
}

function criticalPath(tasks: readonly ScheduledTask[], durations: readonly number[]): number {
  const ends: number[] = [];
  for (const [index, { dependencies }] of tasks.entries()) {
    ends.push(Math.max(0, ...dependencies.map((lower) => ends[lower] ?? 0)) + (durations[index] ?? 0));
  }
  return Math.max(...ends);
}

async function image(): Promise<void> {
  const tasks = await realGraph("core-image-sato");
  const [runs, restores] = [tasks.map(runMilliseconds), tasks.map(restoreMilliseconds)];
  const [path, work] = [criticalPath(tasks, runs), sum(runs)];
  const minutes = (milliseconds: number) => round(milliseconds / 60_000, 1);
  console.log(`${tasks.length} tasks, ${minutes(work)} min of work, critical path ${minutes(path)} min`);
  const duration = ({ task, setscene, effects }: Job) => {
    const moving = effects ? effectsMilliseconds(tasks[task]) : 0;
    return moving + (effects === "apply" ? 0 : ((setscene ? restores : runs)[task] ?? 0));
  };
  const simulate = (agents: number, slots: number, durations?: number[]) =>
    new SimulatedFarm({ tasks, facts: [], durations, distributed: true }, { duration, checksInputs: false })
      .addAgents(agents, slots)
      .run();
  const sizes = [1, SLOTS].flatMap((slots) => [1, 4, 16, 64].map((agents) => ({ agents, slots })));
  const rows = sizes.map(({ agents, slots }) => {
    const { time, attempts } = simulate(agents, slots, runs);
    const bound = Math.max(path, work / agents / slots);
    const restored = attempts.filter(({ setscene, effects }) => setscene && !effects);
    const ran = attempts.filter(({ setscene }) => !setscene).map(({ task }) => task);
    const moves = attempts.filter(({ effects }) => effects).map(({ task }) => effectsMilliseconds(tasks[task]));
    return {
      agents,
      slots,
      "finish min": minutes(time),
      "/ critical path": round(time / path, 2),
      "/ lower bound": round(time / bound, 2),
      repeats: ran.length - new Set(ran).size,
      "effects min": minutes(sum(moves)),
      restores: restored.length,
      "restore min": minutes(sum(restored.map(duration))),
      "first build min": minutes(simulate(agents, slots).time),
    };
  });
  console.table(rows);
}

const benchmarks: Record<string, [title: string, run: () => void | Promise<void>]> = {
  throughput: ["Simulation: decisions a second", throughput],
  scaling: ["Simulation: a local build of more and more recipes", scaling],
  lattice: ["Simulation: a lattice of 64 recipes", latticeOfWaits],
  image: ["Simulation: core-image-sato", image],
};
const chosen = process.argv.slice(2);
for (const name of chosen.length > 0 ? chosen : Object.keys(benchmarks)) {
  const [title, run] = benchmarks[name] ?? [];
  if (!run) throw new Error(`There is no benchmark '${name}'. Choose from ${Object.keys(benchmarks).join(", ")}.`);
  console.log(title);
  await run();
}
