import { expect, test } from "vitest";
import { BuildModel } from "./build-model.ts";
import { criticalPath } from "./critical-path.ts";

const run = (id, start, end) => ({ id, recipe: id.split(":")[0], start, end });
const runs = [
  run("lib:compile", 0, 4000),
  run("docs:compile", 0, 4900),
  run("app:fetch", 0, 100),
  run("app:compile", 5000, 9000),
];
const ids = (path) => path.map(({ id }) => id);

test("the path follows dependencies, through tasks that did not run", () => {
  const dependencies = new Map([
    ["app:compile", ["app:fetch", "lib:build"]],
    ["lib:build", ["lib:compile"]],
  ]);
  expect(ids(criticalPath(runs, dependencies))).toEqual(["lib:compile", "app:compile"]);
});

test("the path is the longest chain, and not the one that ended last", () => {
  const two = [run("a:compile", 0, 20_000), run("a:deploy", 20_000, 21_000), run("b:deploy", 31_000, 34_000)];
  const restore = { ...run("a:deploy", 22_000, 22_500), setscene: true };
  const dependencies = new Map([
    ["a:deploy", ["a:compile"]],
    ["b:deploy", []],
  ]);
  expect(criticalPath([...two, restore], dependencies)).toEqual([two[0], two[1], restore]);
});

test("without dependencies it is estimated from the times", () => {
  expect(ids(criticalPath([...runs, run("image:rootfs", 9001, undefined)], new Map(), 12_000))).toEqual([
    "app:fetch",
    "app:compile",
    "image:rootfs",
  ]);
  expect(criticalPath([], new Map())).toEqual([]);
});

test("a task that starts again elsewhere was lost with its agent", () => {
  const model = new BuildModel();
  for (const [time, agent] of ["one", "two"].entries()) {
    model.apply({ type: "started", run: { id: "lib:compile", setscene: false, agent }, time });
  }
  expect(model.runs.map(({ state }) => state)).toEqual(["lost", "running"]);
});
