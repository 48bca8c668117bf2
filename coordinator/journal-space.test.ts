import { pino } from "pino";
import { describe, expect, onTestFinished, test } from "vitest";
import { BuildServiceService } from "../proto/generated/bakehouse/v1/builds.ts";
import { coordinatorIn, temporaryFolder } from "../test/support/coordinator.ts";
import { startNats } from "../test/support/services/nats.ts";
import { lacks } from "../test/support/services/programs.ts";
import { BuildRecords } from "./builds/build-records.ts";
import { journalName } from "./builds/journal-entry.ts";
import { JournalSpace } from "./journal-space.ts";
import { openState } from "./state/open-state.ts";
import { StateFullError } from "./state/state.ts";

const MIB = 1024 ** 2;

async function smallState() {
  const nats = await startNats([], "jetstream { max_file_store: 9Mi }");
  const state = await openState({ nats: nats.url });
  onTestFinished(() => state.close().then(() => nats.close()));
  const records = new BuildRecords(state);
  const log = (id: string, bytes: number) => state.journals.append(journalName(id), [Buffer.alloc(bytes)]);
  async function addBuild(digit: string, endTime: number | undefined, bytes: number) {
    const id = digit.repeat(16);
    await records.put({ id, team: "default", state: endTime ? "succeeded" : "running", submitTime: 1, endTime });
    await log(id, bytes);
  }
  const kept = async () => (await records.list()).map(({ id }) => id[0]).join("");
  return { nats, state, records, log, addBuild, kept };
}

describe.skipIf(lacks("nats"))("in a small JetStream store", () => {
  test("the oldest finished builds make room, and logs stop at half of it", async () => {
    const { state, records, addBuild, kept } = await smallState();
    await addBuild("a", 2, 0.9 * MIB);
    await addBuild("b", 1, 0.9 * MIB);
    await addBuild("c", Date.now(), 0.9 * MIB);
    await addBuild("d", undefined, 0.9 * MIB);
    const space = new JournalSpace(state.room, records, pino({ level: "silent" }));
    await space.measure();
    expect(await kept()).toBe("acd");
    expect([space.admitLog(MIB), space.admitLog(MIB)]).toEqual([true, false]);
    await addBuild("e", undefined, 3 * MIB);
    await space.review();
    expect(await kept()).toBe("cde");
    expect(space.admitLog(1)).toBe(false);
  });

  test("a write that finds it full says so, and a coordinator that starts on it makes room", async () => {
    const { nats, state, log, addBuild, kept } = await smallState();
    await addBuild("a", Date.now(), 8 * MIB);
    await expect(log("a".repeat(16), 4 * MIB)).rejects.toThrow(StateFullError);
    await expect(state.values.put("some/key", Buffer.alloc(1))).rejects.toThrow(/JetStream is full.*max_file_store/);
    const { api } = await coordinatorIn(temporaryFolder(), { state: { nats: nats.url } });
    expect((await api.call(BuildServiceService.getFarm, {})).leader).not.toBe("");
    expect(await kept()).toBe("");
  });
});
