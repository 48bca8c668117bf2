import { expect, test } from "vitest";
import { Provenance } from "./provenance.ts";

/** A library, two programs made from it, a kernel whose compile has no artifact, and two modules. */
const graph = {
  lib: [],
  one: ["lib"],
  two: ["lib"],
  compile: [],
  kernel: ["compile"],
  a: ["compile"],
  b: ["compile"],
  extra: ["compile"],
};
const names = Object.keys(graph);
const tasks = names.map((recipe) => ({
  id: recipe,
  recipe,
  task: "do_it",
  unihash: "abc",
  dependencies: graph[recipe].map((name) => names.indexOf(name)),
}));

function cache() {
  const entries = Object.fromEntries(names.map((name) => [name, []]));
  let time = 0;
  return {
    entries,
    /** A build that runs these tasks, whatever the cache has. */
    publish(build, ...made) {
      const provenance = new Provenance();
      for (const name of made) {
        const [index, version, published] = [names.indexOf(name), `${build}-${name}`, name !== "compile"];
        const basis = provenance.basisOf(index, (at) => tasks[at]);
        const lease = { run: tasks[index], unihash: "abc", version, basis };
        provenance.note({ lease, end: { outcome: { kind: "ended", result: { succeeded: true }, published } } });
        if (published) entries[name].unshift({ version, files: [{}], origin: { build, time: ++time, basis } });
      }
      return provenance;
    },
    choose(wanted, provenance = new Provenance()) {
      provenance.insistOn(wanted.some((name) => name === "a" || name === "b") ? [tasks[names.indexOf("compile")]] : []);
      const keys = wanted.map((name) => tasks[names.indexOf(name)]);
      const candidates = wanted.map((name) => entries[name]);
      return provenance.choose(keys, candidates).map((artifact) => artifact?.origin.build);
    },
  };
}

test("of two builds that raced, a later one takes the family that serves it best", () => {
  const { publish, choose } = cache();
  publish("first", "lib", "one");
  publish("second", "lib", "two");
  expect(choose(["lib", "one"])).toEqual(["first", "first"]);
  expect(choose(["lib", "two"])).toEqual(["second", "second"]);
  expect(choose(["lib", "one", "two"])).toEqual(["second", undefined, "second"]);
});

test("modules are taken only with the kernel whose compile they read", () => {
  const { publish, choose } = cache();
  publish("first", "compile", "kernel", "a");
  publish("second", "compile", "b");
  expect(choose(["kernel", "a"])).toEqual(["first", "first"]);
  expect(choose(["kernel", "a", "b"]).filter(Boolean)).toEqual(expect.toSatisfy((all) => new Set(all).size === 1));
});

test("two runs of a compile may be mixed only where no other recipe reads it", () => {
  const { publish, choose } = cache();
  publish("first", "compile", "kernel");
  publish("second", "compile", "a", "extra");
  expect(choose(["kernel", "extra"])).toEqual(["first", "second"]);
  expect(choose(["kernel", "a"])).toEqual([undefined, "second"]);
});

test("a build that has run a task takes nothing that was made from another run of it", () => {
  const { publish, choose } = cache();
  publish("other", "lib", "one");
  expect(choose(["lib", "one"], publish("own", "lib"))).toEqual(["own", undefined]);
});

test("what was made from a withdrawn artifact is void, and what was made from a pruned one is not", () => {
  const { publish, choose, entries } = cache();
  publish("first", "lib", "one");
  entries.lib[0].files = [];
  expect(choose(["lib", "one"])).toEqual([undefined, undefined]);
  entries.lib.length = 0;
  publish("second", "lib");
  expect(choose(["lib", "one"])).toEqual(["second", "first"]);
});
