import { afterAll, beforeAll, describe, expect, onTestFinished, test, vi } from "vitest";
import { startNats } from "../../test/support/services/nats.ts";
import { NatsCluster } from "../../test/support/services/nats-cluster.ts";
import { lacks } from "../../test/support/services/programs.ts";
import { FileIndex } from "../cache/file-index.ts";
import { inParallel } from "../cache/in-parallel.ts";
import { openState } from "./open-state.ts";
import { Records } from "./records.ts";

async function open(settings) {
  const state = await openState(settings);
  onTestFinished(() => state.close());
  return state;
}

describe.skipIf(lacks("nats"))("state on three NATS servers", () => {
  let cluster: NatsCluster;
  beforeAll(async () => {
    cluster = await NatsCluster.start("jetstream { max_file_store: 100Mi }");
  });
  afterAll(() => cluster?.close());

  test("streams take a changed number of copies, and keep theirs where none is given", async () => {
    await (await open({ nats: cluster.url })).values.put("kept/key", Buffer.from("value"));
    await open({ nats: cluster.url, replicas: 3 });
    const { values } = await open({ nats: cluster.url });
    for (const name of ["bakehouse-values", "bakehouse-journals"]) {
      await vi.waitFor(async () => expect((await cluster.stream(name)).config.num_replicas).toBe(3), 60_000);
    }
    expect(`${(await values.get("kept/key")).value}`).toBe("value");
    await expect(open({ nats: cluster.url, replicas: 5 })).rejects.toThrow(/cannot go from 3 to 5 copies/);
  });

  test("of racing changes to one key none is lost or made twice", async () => {
    const states = await Promise.all(cluster.servers.map(({ url }) => open({ nats: url, replicas: 3 })));
    const counters = states.map(({ values }) => new Records<number>(values, "counter", 1));
    const addOne = (counter) => counter.modify("key", (count = 0) => count + 1);
    await Promise.all(counters.flatMap((counter) => Array.from({ length: 8 }, () => addOne(counter))));
    expect((await counters[0].get("key")).value).toBe(24);
  });

  test("two builds that look up the same 3,000 artifacts at once both find them all", async () => {
    const { values } = await open({ nats: cluster.url, replicas: 3 });
    const names = Array.from({ length: 3_000 }, (_, number) => `hash-${number}`);
    const entries = [{ variant: "host", files: [], usedTime: 0 }];
    await inParallel(names, (name) => new Records(values, "artifact", 1).put(`team/${name}`, entries));
    // Each lookup writes its time of use.
    const index = new FileIndex(values, "artifact", Date.now);
    const lookUp = () => inParallel(names, (name) => index.use(["team"], name, ([entry]) => entry));
    for (const found of await Promise.all([lookUp(), lookUp()])) expect(found.map(({ name }) => name)).toEqual(names);
  });

  test("its room is found, and no trace of the search stays", async () => {
    const { room } = await open({ nats: cluster.url, replicas: 3 });
    expect(await room.capacity()).toBe(64 * 1024 ** 2);
    await vi.waitFor(async () => expect(await cluster.stream("bakehouse-probe")).toBeUndefined(), 60_000);
  });

  test("a first start waits for a server that its streams need", async () => {
    const [first, , last] = cluster.servers;
    // Only a server that says goodbye counts as offline at once.
    await last.stop("SIGINT");
    let tries = 0;
    const impatient = () => open({ nats: first.url, name: `early${tries++}`, replicas: 3, patienceMilliseconds: 500 });
    await vi.waitFor(() => expect(impatient()).rejects.toThrow(/cannot be reached.*peer offline/), 60_000);
    const opening = open({ nats: first.url, name: "late", replicas: 3 });
    await cluster.revive(last);
    const { values } = await opening;
    await values.put("kept/key", Buffer.from("value"));
    expect(`${(await values.get("kept/key")).value}`).toBe("value");
    await cluster.untilHealthy();
  });

  test("a journal goes on, with nothing lost or doubled, when its server is cut off and when its leader dies", async () => {
    const { journals } = await open({ nats: cluster.url, name: "faults", replicas: 3 });
    await journals.append("log", [Buffer.from("before")], 0);
    cluster.isolate(await cluster.busiest());
    await journals.append("log", [Buffer.from("cut off")], 1);
    cluster.isolate(undefined);
    await cluster.untilHealthy();
    await (await cluster.leaderOf("faults-journals")).stop();
    await journals.append("log", [Buffer.from("killed")], 2);
    const texts = [];
    for await (const batch of journals.read("log", 0)) texts.push(...batch.map(({ value }) => `${value}`));
    expect(texts).toEqual(["before", "cut off", "killed"]);
  });

  test("more copies are refused on a lone server, with the warning that it needs", async () => {
    const lone = await startNats();
    onTestFinished(() => lone.close());
    await open({ nats: lone.url });
    await expect(open({ nats: lone.url, replicas: 3 })).rejects.toThrow(/drops its streams.*farm backup/);
  });
});
