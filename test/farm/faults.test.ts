import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { lacks } from "../support/services/programs.ts";
import { succeeded } from "./support/project.ts";
import { eventually, RealFarm } from "./support/real-farm.ts";

const times = (text: string, part: string) => text.split(part).length - 1;

describe.skipIf(lacks("nats", "s3", "docker"))("a fault in the middle of a build", { timeout: 400_000 }, () => {
  let farm: RealFarm;
  beforeAll(async () => {
    const flags = ["--lease", "8", "--planner-idle", "0", "--nats-replicas", "3"];
    farm = await RealFarm.start({ agents: 2, replicas: 2, natsCluster: true, flags });
  });
  afterAll(() => farm?.close());

  /** Builds `hello` until libtext is published and libbanner compiles. */
  async function buildHalfWay(access = farm.access) {
    const { gate } = farm;
    const project = farm.project();
    gate.calls.length = 0;
    gate.hold("libbanner");
    const { client, done } = project.start(access, "hello");
    const [, agent] = await client.says(/libbanner_1.0.bb:do_compile\) on (\S+)/);
    await Promise.all([gate.reached("libbanner"), client.says(/libtext-1.0-r0: task do_deploy: Succeeded/)]);
    async function finish() {
      gate.release("libbanner");
      const built = succeeded(await done);
      expect(project.run("hello")).toContain("HELLO FROM BAKEHOUSE");
      expect(gate.count("libtext"), built.output).toBe(1);
      await eventually(async () => expect(await farm.sandboxes()).toEqual([]));
      return built;
    }
    return { client, agent, finish };
  }

  function expectUndisturbed({ output }) {
    expect(farm.gate.calls).toEqual(["libtext", "libbanner", "hello"]);
    expect([times(output, "libbanner is before the gate"), times(output, "libbanner is past the gate")]).toEqual([
      1, 1,
    ]);
  }

  test("an agent is killed", async () => {
    const { agent, finish } = await buildHalfWay();
    farm.agents.get(agent).signal("SIGKILL");
    await farm.gate.reached("libbanner", 2);
    await farm.startAgent(agent);
    const { tasks } = await finish();
    expect(tasks.find(({ recipe, task }) => recipe === "libbanner" && task === "do_compile").agent).not.toBe(agent);
  });

  test("an agent is frozen past its lease, and its late result is ignored", async () => {
    const { client, agent, finish } = await buildHalfWay();
    const frozen = farm.agents.get(agent);
    frozen.signal("SIGSTOP");
    // Its task ends meanwhile, so it has a result to give when it wakes.
    farm.gate.admit("libbanner");
    await farm.gate.reached("libbanner", 2);
    const heard = frozen.output.length;
    frozen.signal("SIGCONT");
    await frozen.says(/"changed":"session"/, heard);
    expect(client.output).not.toContain("libbanner-1.0-r0: task do_compile: Succeeded");
    const { output } = await finish();
    expect(times(output, "libbanner-1.0-r0: task do_compile: Succeeded")).toBe(1);
  });

  test("the leading coordinator is killed, and the other adopts the running task", async () => {
    const { client, finish } = await buildHalfWay();
    (await farm.leader()).program.signal("SIGKILL");
    await client.says(/The coordinator was replaced[\s\S]*Executing Tasks/);
    const built = await finish();
    expectUndisturbed(built);
    expect(built.recipes("do_compile", "ran")).toEqual(["hello", "libbanner", "libtext"]);
  });

  test("the only coordinator is restarted, and a task ends while there is none", async () => {
    const { finish } = await buildHalfWay();
    await Promise.all(farm.replicas.map(({ program }) => program.stop()));
    farm.gate.release("libbanner");
    await farm.startReplica();
    const built = await finish();
    expectUndisturbed(built);
    expect(times(built.output, "libbanner-1.0-r0: task do_compile: Succeeded")).toBe(1);
  });

  test("NATS restarts while a task reports", async () => {
    const { finish } = await buildHalfWay();
    await farm.nats.stop();
    farm.gate.release("libbanner");
    await farm.nats.start();
    expectUndisturbed(await finish());
  });

  test("the NATS server that leads the journals is killed", async () => {
    const { finish } = await buildHalfWay();
    const server = await farm.nats.leaderOf("bakehouse-journals");
    await server.stop();
    expectUndisturbed(await finish());
    await farm.nats.revive(server);
  });

  test("the NATS server that a coordinator uses is cut off from the others", async () => {
    const { finish } = await buildHalfWay();
    farm.nats.isolate(await farm.nats.busiest());
    expectUndisturbed(await finish());
    farm.nats.isolate(undefined);
  });

  test("the connections of the client and the agents break", async () => {
    const { finish } = await buildHalfWay();
    farm.relay.cut();
    expectUndisturbed(await finish());
  });

  test("an agent that gets SIGTERM finishes its recipe and leaves the rest to the other", async () => {
    const { agent, finish } = await buildHalfWay();
    const leaving = farm.agents.get(agent);
    leaving.signal("SIGTERM");
    await eventually(async () => expect((await farm.command(farm.access, "agents")).output).toContain("draining"));
    const built = await finish();
    expectUndisturbed(built);
    expect(await leaving.exited).toBe(0);
    expect(built.tasks.find(({ recipe, task }) => recipe === "hello" && task === "do_compile").agent).not.toBe(agent);
  });
});
