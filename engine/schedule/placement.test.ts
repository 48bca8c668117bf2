import { describe, expect, it } from "vitest";
import { GraphBuilder, lattice, nameOf } from "../../test/simulation/graphs.ts";
import { SimulatedFarm } from "../../test/simulation/simulated-farm.ts";

/** Compiles take 4 s unless `seconds` says otherwise, and all else 10 ms. The scheduler knows that if `recorded`. */
function farmFor(graph, { seconds = {}, recorded = false, available = [], world = {}, ...rules } = {}) {
  const tasks = graph.build();
  const durations = tasks.map((spec) => 1000 * (seconds[nameOf(spec)] ?? (spec.task === "do_compile" ? 4 : 0.01)));
  const facts = available.map((name) => ({ task: graph.index(name), available: true }));
  const setup = { tasks, facts, distributed: true, durations: recorded ? durations : undefined, ...rules };
  return new SimulatedFarm(setup, { duration: ({ task, setscene }) => (setscene ? 10 : durations[task]), ...world });
}

const agentsOf = (farm, name) => farm.attempts.filter((_, at) => farm.log[at] === name).map(({ agent }) => agent);
const repeats = (farm) =>
  farm.log.filter((name, at) => !/_(setscene|effects)$/.test(name) && farm.log.indexOf(name) < at);
const pair = () => new GraphBuilder().library("lib").library("app", ["lib"]);

/** Two recipes that compile from the tree that a third has unpacked. */
function sharedSource(traits = {}) {
  const graph = new GraphBuilder().add("source:unpack", [], traits);
  for (const name of ["one", "two"]) {
    graph.add(`${name}:compile`, ["source:unpack"]).add(`${name}:package`, [`${name}:compile`], { hasSetscene: true });
  }
  return graph;
}

describe("placement", () => {
  it.each([false, true])("keeps eight agents busy on a lattice, and repeats nothing (recorded: %s)", (recorded) => {
    const farm = farmFor(lattice(8, 8), { recorded }).addAgents(8, 1).run();
    expect(farm.time).toBeLessThan(33_000);
    expect(repeats(farm)).toEqual([]);
  });

  it("spreads recipes over the agents before it fills the slots of one", () => {
    const farm = farmFor(lattice(2, 1)).addAgents(2, 8).run();
    expect(new Set(farm.attempts.map(({ agent }) => agent)).size).toBe(2);
  });

  it("prefers the agent that holds the inputs", () => {
    const graph = new GraphBuilder().library("slow").library("lib").library("app", ["lib"]).library("top", ["app"]);
    const farm = farmFor(graph, { seconds: { "slow:compile": 20 }, recorded: true })
      .addAgents(4, 1)
      .run();
    expect(farm.log.filter((name) => name.endsWith("_setscene"))).toEqual([]);
  });

  it("starts the longest path first", () => {
    const farm = farmFor(lattice(3, 1), { seconds: { "r0c2:compile": 8 }, recorded: true })
      .addAgents(2, 1)
      .run();
    expect(farm.time).toBeLessThan(8100);
  });

  it("builds a project without setscene on one agent", () => {
    const graph = new GraphBuilder().add("a:compile").add("b:compile").add("c:compile", ["a:compile", "b:compile"]);
    const { attempts } = farmFor(graph).addAgents(3, 1).run();
    expect(attempts.map(({ agent }) => agent)).toEqual(["a0", "a0", "a0"]);
  });

  it.each([false, true])("spreads the readers of a shared source, which is unpacked once (nostamp: %s)", (nostamp) => {
    const farm = farmFor(sharedSource({ nostamp }), { recorded: true }).addAgents(2, 1).run();
    expect([repeats(farm), agentsOf(farm, "source:unpack_effects")]).toEqual([[], ["a1"]]);
    expect(farm.time).toBeLessThan(4100);
  });

  it.each([
    ["was written under pseudo", { fakeroot: true }, {}],
    ["could not be recorded", {}, { end: ({ effects }) => effects && { kind: "succeeded" } }],
    ["could not be applied", {}, { end: ({ effects }) => (effects === "apply" ? { kind: "failed" } : undefined) }],
  ])("keeps the readers with a result that %s", (_, traits, world) => {
    const farm = farmFor(sharedSource(traits), { world }).addAgents(2, 1).run();
    expect([repeats(farm), agentsOf(farm, "one:compile"), agentsOf(farm, "two:compile")]).toEqual([[], ["a0"], ["a0"]]);
  });

  it("builds two images on the agent of the recipe that embeds both, and a third elsewhere", () => {
    const graph = new GraphBuilder();
    for (const name of ["a", "b", "c"])
      graph.add(`${name}:compile`, [], { fakeroot: true, hasSetscene: true, hollow: true });
    graph.add("bundle:deploy", ["a:compile", "b:compile"], { hasSetscene: true });
    const farm = farmFor(graph).addAgents(3, 1).run();
    expect(["a:compile", "b:compile", "bundle:deploy", "c:compile"].map((name) => agentsOf(farm, name))).toEqual([
      ["a0"],
      ["a0"],
      ["a0"],
      ["a1"],
    ]);
  });

  it("gives an agent the results that are never covered, however far below they lie", () => {
    const graph = new GraphBuilder();
    for (const [name, below] of [["low"], ["middle", "low"], ["top", "middle"]]) {
      graph.add(`${name}:package`, below ? [`${below}:packagedata`] : [], { hasSetscene: true });
      graph.add(`${name}:packagedata`, [`${name}:package`], { hasSetscene: true, neverCovered: true });
    }
    const farm = farmFor(graph, { available: ["low:packagedata", "middle:packagedata"] })
      .addAgents(3, 1)
      .run();
    expect(agentsOf(farm, "low:packagedata_setscene")).toEqual(agentsOf(farm, "top:package"));
  });

  it("does not put a new module beside an earlier build's kernel", () => {
    const graph = new GraphBuilder().library("cc").library("kernel", ["cc"]);
    graph.add("module:deploy", ["kernel:compile"], { hasSetscene: true });
    const farm = farmFor(graph, { available: ["cc:populate_sysroot", "kernel:populate_sysroot"] })
      .addAgents(1, 1)
      .run();
    expect(farm.log.filter((name) => name.includes("populate"))).toEqual([
      "cc:populate_sysroot_setscene",
      "kernel:populate_sysroot",
    ]);
  });

  it("makes a kernel again when a task that a module reads turns out to keep nothing", () => {
    const graph = new GraphBuilder().library("kernel").add("kernel:export", ["kernel:compile"], { hasSetscene: true });
    graph.add("module:deploy", ["kernel:export"], { hasSetscene: true });
    const end = ({ task }) => (task === graph.index("kernel:export") ? { kind: "succeeded" } : undefined);
    const farm = farmFor(graph, { available: ["kernel:populate_sysroot"], world: { end } })
      .addAgents(2, 1)
      .run();
    expect(farm.log).toContain("kernel:populate_sysroot");
  });

  it("does not put another multiconfig's kernel beside a module", () => {
    const graph = new GraphBuilder().library("a").library("b", [], { twin: "a:populate_sysroot" });
    graph.add("module:deploy", ["b:compile"], { hasSetscene: true });
    expect(farmFor(graph).addAgents(2, 1).run().log).toContain("b:populate_sysroot");
  });

  it("restores an earlier build's compiler beside its source, which is unpacked again", () => {
    const farm = farmFor(sharedSource(), { available: ["one:package"] })
      .addAgents(1, 1)
      .run();
    expect(farm.log).toEqual(expect.arrayContaining(["source:unpack", "one:package_setscene"]));
  });

  it("restores an input only where it is needed, and a result once", () => {
    const graph = pair().library("unused").add("tool:package", ["unused:populate_sysroot"], { hasSetscene: true });
    const available = ["lib:populate_sysroot", "unused:populate_sysroot", "tool:package"];
    const farm = farmFor(graph, { available }).addAgents(4, 2).run();
    expect(farm.log.filter((name) => name.endsWith("_setscene")).sort()).toEqual([
      "lib:populate_sysroot_setscene",
      "tool:package_setscene",
    ]);
  });

  it("brings an image's inputs to its agent while the last of them is still being built", () => {
    const graph = lattice(200, 1).library("slow").add("image:prepare");
    const available = Array.from({ length: 200 }, (_, column) => `r0c${column}:populate_sysroot`);
    graph.add("image:rootfs", ["image:prepare", "slow:populate_sysroot", ...available]);
    expect(farmFor(graph, { available }).addAgents(2, 1).run().time).toBeLessThan(4100);
  });

  it("builds recipes that wait for each other's early tasks", () => {
    const graph = new GraphBuilder().add("a:fetch").add("b:fetch");
    graph.add("a:compile", ["a:fetch", "b:fetch"]).add("b:compile", ["b:fetch", "a:fetch"], { hasSetscene: true });
    expect(farmFor(graph).addAgents(2, 1).run().log).toEqual(expect.arrayContaining(["a:compile", "b:compile"]));
  });

  it("waits for an agent with the labels, and says which", () => {
    const farm = farmFor(new GraphBuilder().library("plain").library("big", [], { labels: ["memory=large"] }));
    const agent = { name: "large", slots: 1, labels: ["memory=large"] };
    farm.addAgents(1, 1).after(60_000, () => {
      expect(farm.scheduler.unmetLabels()).toEqual([["memory=large"]]);
      farm.tell({ type: "agent-joined", agent });
    });
    expect([agentsOf(farm.run(), "plain:compile"), agentsOf(farm, "big:fetch")]).toEqual([["a0"], ["large"]]);
  });

  it("restores inputs too when it may only restore", () => {
    const farm = farmFor(pair(), { available: ["lib:populate_sysroot"], restoreOnly: true });
    expect(farm.addAgents(2, 1).run().log).toEqual(["lib:populate_sysroot_setscene"]);
  });

  it("keeps small tasks from starving a large one that needs its agent to itself", () => {
    const graph = lattice(20, 1).library("large");
    const large = graph.index("large:compile");
    const admit = ({ task }) => task !== large || farm.agents.get("a0").running.size === 0;
    const farm = farmFor(graph, {
      seconds: { "large:compile": 60, "large:fetch": 1 },
      recorded: true,
      world: { admit },
    });
    expect(
      farm
        .addAgents(1, 4)
        .run()
        .attempts.find(({ task }) => task === large).start,
    ).toBeLessThan(5000);
  });

  it("waits for the agent with a result that cannot travel while another build has filled it", () => {
    const admit = ({ agent }) => agent !== "a0" || farm.time === 0 || farm.time >= 61_000;
    const farm = farmFor(sharedSource({ fakeroot: true }), { world: { admit } });
    farm.after(61_000, () => {});
    expect([repeats(farm.addAgents(2, 1).run()), agentsOf(farm, "two:compile")]).toEqual([[], ["a0"]]);
  });

  it("does not tie a recipe to an agent that admits nothing", () => {
    const farm = farmFor(pair(), { world: { admit: ({ agent }) => agent === "a2" } });
    expect(
      new Set(
        farm
          .addAgents(3, 4)
          .run()
          .attempts.map(({ agent }) => agent),
      ),
    ).toEqual(new Set(["a2"]));
  });
});

describe("a farm that changes", () => {
  it("gives work to an agent that joins", () => {
    const farm = farmFor(lattice(4, 1)).addAgents(1, 1);
    farm.after(1000, () => farm.addAgents(3, 1));
    expect(farm.run().time).toBeLessThan(5100);
  });

  it("lets a draining agent finish its recipe, and gives it no other", () => {
    const farm = farmFor(pair()).addAgents(2, 1);
    const needed = [];
    farm.after(1000, () => farm.tell({ type: "agent-draining", agent: "a0" }));
    for (const time of [2000, 5000]) farm.after(time, () => needed.push(farm.scheduler.needsAgent("a0")));
    farm.run();
    expect([agentsOf(farm, "lib:populate_sysroot"), agentsOf(farm, "app:fetch")]).toEqual([["a0"], ["a1"]]);
    expect(needed).toEqual([true, false]);
  });

  it("uses a draining agent again once it has resumed", () => {
    const farm = farmFor(pair()).addAgents(1, 1);
    farm.tell({ type: "agent-draining", agent: "a0" });
    farm.after(1000, () => farm.tell({ type: "agent-joined", agent: { name: "a0", slots: 1 } }));
    expect(farm.run().attempts[0].start).toBe(1000);
  });

  it("starts a lost agent's recipe again elsewhere, from what was published", () => {
    const farm = farmFor(pair()).addAgents(2, 1);
    farm.after(6000, () => farm.tell({ type: "agent-lost", agent: "a0" }));
    expect(repeats(farm.run())).toEqual(["app:fetch", "app:compile"]);
    expect(agentsOf(farm, "lib:populate_sysroot_setscene")).toEqual(["a1"]);
  });

  it("does the readers of a lost run again, and withdraws what came from it", () => {
    const graph = pair().add("lib:package", ["lib:compile"], { hasSetscene: true });
    const farm = farmFor(graph, { seconds: { "lib:package": 20 } }).addAgents(2, 2);
    farm.after(10_000, () => farm.tell({ type: "agent-lost", agent: agentsOf(farm, "lib:package")[0] }));
    expect(repeats(farm.run())).toEqual(expect.arrayContaining(["lib:compile", "lib:populate_sysroot", "app:compile"]));
    const { results } = farm.decisions.find(({ type }) => type === "discard");
    expect(results).toContainEqual({ task: graph.index("app:populate_sysroot"), cause: expect.any(Number) });
  });

  it("tries a task three times after faults, and once after its own failure", () => {
    const tries = (end) => {
      const farm = farmFor(pair(), { world: { end: () => end } })
        .addAgents(2, 1)
        .run();
      return [farm.attempts.length, farm.decisions.find(({ type }) => type === "failed").cause];
    };
    expect([tries({ kind: "fault", reason: "" }), tries({ kind: "failed" })]).toEqual([
      [3, "faults"],
      [1, "task"],
    ]);
  });

  it.each([
    [true, ["lib:populate_sysroot_setscene"]],
    [false, ["lib:fetch", "lib:compile", "lib:populate_sysroot"]],
  ])("leaves a promised artifact to the other build (published: %s)", (available, expected) => {
    const graph = pair();
    const tasks = [graph.index("lib:populate_sysroot")];
    const farm = farmFor(graph).addAgents(2, 1);
    farm.tell({ type: "promised", tasks });
    farm.store.add(tasks[0]);
    farm.after(9000, () => farm.tell({ type: "artifacts", tasks, available }));
    expect(farm.run().log.filter((name) => name.startsWith("lib"))).toEqual(expected);
    expect(farm.attempts[0].start).toBe(9000);
  });

  it("goes on from the jobs of an earlier scheduler", () => {
    const graph = pair();
    const farm = farmFor(graph).addAgents(2, 1);
    const job = (name) => ({ task: graph.index(name), setscene: false, agent: "a1" });
    const end = (name) => {
      farm.agents.get("a1").results.set(job(name).task, new Map());
      farm.tell({ type: "job-ended", job: job(name), end: { kind: "succeeded" } });
    };
    farm.tell({ type: "job-adopted", job: job("lib:fetch") });
    end("lib:fetch");
    farm.tell({ type: "job-adopted", job: job("lib:compile") });
    farm.after(500, () => end("lib:compile"));
    expect([farm.run().log[0], farm.attempts[0].agent]).toEqual(["lib:populate_sysroot", "a1"]);
  });
});
