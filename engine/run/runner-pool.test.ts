import { expect, test } from "vitest";
import { RunnerPool } from "./runner-pool.ts";

function jobsByRunner(loads, mostRunners, jobs) {
  const counts = [];
  const startRunner = (isFirst) => {
    expect(isFirst).toBe(counts.length === 0);
    const number = counts.push(0) - 1;
    return { load: loads[number], run: () => new Promise(() => counts[number]++), close: async () => {} };
  };
  const pool = new RunnerPool(startRunner, mostRunners);
  for (let job = 0; job < jobs; job++) void pool.run({}, {});
  return counts;
}

test("adds a runner only while all are crowded, and up to the limit", () => {
  expect(jobsByRunner([0.2], 8, 8)).toEqual([8]);
  expect(jobsByRunner([0.9], 8, 1)).toEqual([1]);
  expect(jobsByRunner([0.9, 0.1], 8, 8)).toEqual([4, 4]);
  expect(jobsByRunner([0.9, 0.9, 0.9], 3, 9)).toEqual([3, 3, 3]);
});
