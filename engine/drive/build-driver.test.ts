import { setImmediate as nextTurn } from "node:timers/promises";
import { expect, test } from "vitest";
import { GraphBuilder, nameOf } from "../../test/simulation/graphs.ts";
import { BuildDriver } from "./build-driver.ts";

const success = (more = {}) => ({ kind: "ended", result: { succeeded: true, ...more }, published: true });

/** `lib`, then `app`, on a planner that keeps a list of its calls. The test ends each job by hand. */
function drive({ planner: overrides = {}, agents = ["a"], ...options } = {}) {
  const graph = new GraphBuilder().library("lib").library("app", ["lib"]);
  const tasks = graph
    .add("app:build", ["app:populate_sysroot"], { noexec: true })
    .build()
    .map((spec) => ({ ...spec, id: nameOf(spec), recipe: spec.recipeId, hash: "old", unihash: "old" }));
  const [events, calls, running] = [[], [], new Map()];
  const planner = {
    check: async (asked) => asked.map((task) => ({ task })),
    describeJob: async (task, setscene, agent) => ({ run: { id: tasks[task].id, setscene, agent } }),
    notify: async (notices) => void calls.push(...notices.map(({ type, task }) => `${type} ${tasks[task]?.id}`)),
    complete: async (...args) => void calls.push(`complete ${args}`),
    ...overrides,
  };
  const start = ({ task, setscene }, _description, { signal }) =>
    new Promise((resolve, reject) => {
      running.set(tasks[task].id + (setscene ? "_setscene" : ""), { resolve, reject, signal });
      signal.addEventListener("abort", () => resolve({ kind: "cancelled" }));
    });
  const plan = { tasks, rules: {}, wantsNotices: false, heartbeat: 0, hasErrors: false };
  const sink = (event) => events.push(event);
  const driver = new BuildDriver({ planner, plan, request: {}, events: sink, executor: { start }, ...options });
  for (const name of agents) driver.tell({ type: "agent-joined", agent: { name, slots: 1 } });
  const job = async (name) => {
    await nextTurn();
    expect([...running.keys()]).toContain(name);
    const found = running.get(name);
    running.delete(name);
    return found;
  };
  const finish = async (...names) => {
    for (const name of names) (await job(name)).resolve(success());
  };
  return { driver, graph, events, calls, running, job, finish };
}

const lib = ["lib:fetch", "lib:compile", "lib:populate_sysroot"];
const app = ["app:fetch", "app:compile", "app:populate_sysroot"];
const outcomes = ({ tasks }) => tasks.map(({ outcome }) => outcome).join(" ");

test("reports each task, has the stamp of a task without a body written, and completes the build", async () => {
  const { driver, calls, events, finish } = drive({ distributed: true });
  const result = driver.run();
  await finish(...lib, ...app);
  expect((await result).tasks.map(({ outcome, agent }) => `${outcome} ${agent}`)).toEqual([
    ...Array(6).fill("ran a"),
    "ran null",
  ]);
  expect(calls).toEqual(["noexec app:build", "complete 0,0"]);
  expect(events[0]).toEqual({ type: "planned", tasks: 7, toRun: 6, toRestore: 0 });
});

test("starts nothing while tasks are hashed again, and then restores what the new hash has", async () => {
  let answer = (_changes) => {};
  const { driver, graph, running, job, finish } = drive({
    distributed: true,
    planner: {
      rehash: () =>
        new Promise((resolve) => {
          answer = resolve;
        }),
      check: async (asked) => asked.map((task) => ({ task, available: asked.length === 1 })),
    },
  });
  const result = driver.run();
  await finish("lib:fetch", "lib:compile");
  (await job("lib:populate_sysroot")).resolve(success({ unihash: "known" }));
  await nextTurn();
  expect(running.size).toBe(0);
  answer(["lib", "app"].map((name) => ({ task: graph.index(`${name}:populate_sysroot`), hash: "h", unihash: name })));
  await finish("app:populate_sysroot_setscene");
  expect(outcomes(await result)).toBe("ran ran ran covered covered restored ran");
  expect((await result).tasks[5].unihash).toBe("app");
});

test("ignores what a lost agent says, and tells the user that its job was cut short", async () => {
  const { driver, events, job, finish } = drive({ distributed: true, agents: ["a", "b"] });
  const result = driver.run();
  const lost = await job("lib:fetch");
  driver.tell({ type: "agent-lost", agent: "a" });
  expect(lost.signal.aborted).toBe(true);
  await finish(...lib, ...app);
  expect(await result).toMatchObject({ exitCode: 0, tasks: expect.not.arrayContaining([{ agent: "a" }]) });
  const ends = events.filter(({ type }) => type === "task-finished").map((event) => event.result.cutShort);
  expect(ends).toEqual(["the agent a was lost", ...Array(6).fill(undefined)]);
});

test("fails a task whose start is rejected again and again on a farm", async () => {
  const { driver, events, job } = drive({ distributed: true, mostFaults: 2 });
  const result = driver.run();
  for (let tries = 0; tries < 2; tries++) (await job("lib:fetch")).reject(new Error("no sandbox"));
  expect(outcomes(await result)).toMatch(/^failed( skipped)+$/);
  expect(events.at(-2).record).toMatchObject({ level: "error", message: expect.stringContaining("lib:fetch") });
});

test.each([
  ["gentle", "ran", "complete 0,1"],
  ["forced", "skipped", "complete 0,2"],
])("a %s stop leaves the running task as %s", async (how, outcome, call) => {
  const { driver, calls, job } = drive();
  const result = driver.run();
  const fetch = await job("lib:fetch");
  driver.stop(how);
  fetch.resolve(success());
  expect([(await result).exitCode, (await result).tasks[0].outcome, calls]).toEqual([1, outcome, [call]]);
});

test.each(["check", "describeJob"])("rejects when the planner's %s does", async (method) => {
  const { driver } = drive({ planner: { [method]: () => Promise.reject(new Error("bad metadata")) } });
  await expect(driver.run()).rejects.toThrow("bad metadata");
});

test("takes over jobs without announcing them again, and leaves them running when it is abandoned", async () => {
  const { driver, graph, events, job } = drive({ distributed: true, agents: ["a", "b"] });
  const on = (name) => ({ task: graph.index(name), setscene: false, agent: "b" });
  driver.adopt(on("lib:fetch"), success());
  driver.adopt(on("lib:compile"), Promise.resolve(success()));
  const result = driver.run();
  const last = await job("lib:populate_sysroot");
  const told = events.filter(({ run }) => run).map(({ type, run }) => `${type} ${run.id} ${run.agent}`);
  expect(told).toEqual(["task-finished lib:compile b", "task-started lib:populate_sysroot b"]);
  driver.abandon();
  await expect(result).rejects.toThrow("abandoned");
  expect(last.signal.aborted).toBe(false);
});
