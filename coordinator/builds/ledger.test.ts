import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, beforeAll, expect, test, vi } from "vitest";
import { openFileState } from "../state/file-state.ts";
import { JournalConflictError, type State } from "../state/state.ts";
import { readJournal } from "./build-journal.ts";
import { Ledger } from "./ledger.ts";

const folder = mkdtempSync(join(tmpdir(), "ledger-"));
let state: State;
beforeAll(async () => {
  state = await openFileState(folder);
});
afterAll(async () => {
  await state.close();
  rmSync(folder, { recursive: true });
});

const open = (build, onBroken = vi.fn(), logBytes = 1e6) => Ledger.open(state.journals, build, logBytes, onBroken);

async function messagesOf(build) {
  const messages = [];
  for await (const batch of readJournal(state.journals, build, 0)) {
    messages.push(...batch.map(({ record }) => record.shown.record.message));
  }
  return messages;
}

test("another replica reads the open sandboxes and the jobs back", async () => {
  const first = await open("replay");
  for (const workspace of ["gone", "open"]) first.keep({ type: "workspace-opened", workspace, session: "s" });
  for (const id of ["ended", "running"]) first.keep({ type: "leased", lease: { id, workspace: "open", run: { id } } });
  first.keep({ type: "released", lease: "ended", time: 1, outcome: { kind: "cancelled" } });
  first.keep({ type: "workspace-closed", workspace: "gone" });
  await first.stored();

  const second = await open("replay");
  expect([...second.workspaces.keys()]).toEqual(["open"]);
  expect([...second.jobs].map(([id, { end }]) => [id, end?.outcome.kind])).toEqual([
    ["ended", "cancelled"],
    ["running", undefined],
  ]);
});

test("a replaced leader cannot write", async () => {
  const onBroken = vi.fn();
  const [replaced, current] = [await open("fenced", onBroken), await open("fenced")];
  current.say("note", "taken over");
  await current.stored();
  replaced.say("note", "late");
  await vi.waitFor(() => expect(onBroken).toHaveBeenCalledWith(expect.any(JournalConflictError)), 60_000);
  expect(await messagesOf("fenced")).toEqual(["taken over"]);
});

test("past the log limit only errors are kept, after one warning, also under the next leader", async () => {
  const first = await open("noisy", vi.fn(), 1_000);
  for (const letter of "abc") first.say("note", letter.repeat(500));
  await first.stored();
  const second = await open("noisy", vi.fn(), 1_000);
  second.say("warning", "dropped");
  second.say("error", "kept");
  await second.stored();
  expect(await messagesOf("noisy")).toEqual([
    "a".repeat(500),
    "b".repeat(500),
    expect.stringContaining("limit of 1000 bytes"),
    "kept",
  ]);
});

test("a log ends with a warning when the state has no room for it, and errors still follow", async () => {
  let room = 250;
  const admit = (bytes) => {
    room -= bytes;
    return room >= 0;
  };
  const ledger = await Ledger.open(state.journals, "crowded", 1e6, vi.fn(), admit);
  for (const text of ["one", "two", "three", "four"]) ledger.say("note", text);
  ledger.say("error", "why it failed");
  await ledger.stored();
  expect(await messagesOf("crowded")).toEqual(["one", "two", expect.stringContaining("no room"), "why it failed"]);
});
