import { once } from "node:events";
import { createServer, request } from "node:http";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { expect, onTestFinished, test } from "vitest";
import { HashClient } from "../../engine/equivalence/hash-client.ts";
import { HashService } from "../../engine/equivalence/hash-service.ts";
import { workspace } from "../../test/support/workspace.ts";
import { EquivalenceRecords, recordKey } from "../equivalence/equivalence-records.ts";
import { pruneEquivalences } from "../equivalence/prune-equivalences.ts";
import { TeamEquivalences } from "../equivalence/team-equivalences.ts";
import { openFileState } from "../state/file-state.ts";
import { Teams } from "../teams/teams.ts";
import { Tokens } from "../teams/tokens.ts";
import { serveHashesToBitBake } from "./hash-server.ts";

const [method, DAY] = ["m", 86_400_000];
const hash = (digit: string) => digit.repeat(64);
const record = (task, output) => ({ method, taskhash: hash(task), outhash: hash(output), unihash: hash(task) });
const keys = (tasks: string) => [...tasks].map((task) => ({ method, taskhash: hash(task) }));

async function farm() {
  const state = await openFileState(join(workspace().folder, "state"));
  const clock = { now: Date.now() };
  const [tokens, teams] = [new Tokens(state.values), new Teams(state.values)];
  const server = createServer((incoming, response) => incoming.pipe(response));
  const endConnections = serveHashesToBitBake(server, { tokens, teams, state, logger: { debug() {} } });
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(async () => {
    endConnections();
    server.close().closeAllConnections();
    await state.close();
  });
  const { port } = server.address();
  const sandbox = { tenant: { team: "a", readable: ["a"] }, platform: "debian" };
  return {
    state,
    clock,
    port,
    records: new EquivalenceRecords(state.values, () => clock.now),
    build: new HashService(new TeamEquivalences(state.values, sandbox, () => clock.now)),
    secret: async (team: string, role = "read") => (await tokens.create({ team, roles: [role] })).secret,
    connect: (secret = "") => new HashClient(`ws://${secret && `any:${secret}@`}127.0.0.1:${port}/mirror/hashserv`),
  };
}

test("BitBake reads the equivalences of its team, with a token in the URL or in a login, and adds none", async () => {
  const { build, secret, connect } = await farm();
  await build.report(record("1", "a"));
  await build.report(record("2", "a"));
  expect(await connect(await secret("a")).unihashes(keys("23"))).toEqual([hash("1"), undefined]);
  expect(await connect(await secret("b")).unihashes(keys("2"))).toEqual([undefined]);
  for (const wrong of ["", "mistyped", await secret("a", "agent")]) {
    await expect(connect(wrong).unihashes(keys("2"))).rejects.toThrow("lacks the permission @read");
  }
  const client = connect();
  await client.call({ auth: { username: "any", token: await secret("a", "admin") } });
  expect(await client.call({ report: record("3", "a") })).toMatchObject({ unihash: hash("1") });
  expect(await client.call({ "report-equiv": record("3", "a") })).toMatchObject({ unihash: hash("3") });
  expect(await build.unihashes(keys("3"))).toEqual([undefined]);
});

test("a request that offers HTTP/2 is served as any other", async () => {
  const { port } = await farm();
  const headers = { connection: "Upgrade", upgrade: "h2c" };
  const [response] = await once(request({ host: "127.0.0.1", port, method: "PUT", headers }).end("body"), "response");
  expect(await text(response)).toBe("body");
});

test("pruning takes what has lain unused for longer than every artifact, and keeps the first release's", async () => {
  const { build, records, clock, state } = await farm();
  const start = clock.now;
  const old = recordKey({ team: "a", platform: "debian" }, ["task", method, hash("9")]);
  await state.values.put(old, Buffer.from(JSON.stringify({ format: 1, value: hash("8") })));
  for (const [task, output] of ["1a", "2a", "3b"]) await build.report(record(task, output));
  clock.now += 100 * DAY;
  await build.unihashes(keys("2"));
  const count = (await records.list("a")).length;
  await pruneEquivalences(records, { team: "a", entries: [{ usedTime: start }] }, -Infinity);
  expect(await records.list("a")).toHaveLength(count);
  await pruneEquivalences(records, { team: "a", entries: [{ usedTime: clock.now }] }, -Infinity);
  expect(await build.unihashes(keys("1239"))).toEqual([undefined, hash("1"), undefined, hash("8")]);
  expect(await build.exist([hash("1"), hash("3")])).toEqual([true, false]);
  expect([await build.report(record("4", "a")), await build.report(record("5", "b"))]).toEqual([hash("1"), hash("5")]);
});
