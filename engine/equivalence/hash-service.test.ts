import { execFile } from "node:child_process";
import { once } from "node:events";
import {
  appendFileSync,
  linkSync,
  mkdirSync,
  mkdtempSync,
  readFileSync,
  rmSync,
  statSync,
  symlinkSync,
  utimesSync,
  writeFileSync,
} from "node:fs";
import { connect } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { promisify } from "node:util";
import { describe, expect, it, onTestFinished, vi } from "vitest";
import { pythonLibrary } from "../installation.ts";
import { FileStore, STORE_FILE } from "./file-store.ts";
import { serveFolder } from "./folder-server.ts";
import { HashClient } from "./hash-client.ts";
import { HashService } from "./hash-service.ts";

const hash = (digit) => digit.repeat(64);
const method = "output_hash";

function scratch() {
  const folder = mkdtempSync(join(tmpdir(), "equivalence-"));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

async function serve({ address = "127.0.0.1:0", folder = scratch(), ...settings } = {}) {
  const warnings = [];
  const server = await serveFolder({ addresses: [address], folder, ...settings }, (text) => warnings.push(text));
  const client = new HashClient(server.address);
  const closing = [];
  const close = () => {
    client.close();
    closing[0] ??= server.close();
    return closing[0];
  };
  onTestFinished(close);
  const report = async (task, output) => {
    const record = { method, taskhash: hash(task), outhash: hash(output), unihash: hash(task) };
    return (await client.call({ report: record })).unihash;
  };
  const unihashes = (...tasks) => client.unihashes(tasks.map((task) => ({ method, taskhash: hash(task) })));
  return { address: server.address, folder, client, warnings, report, unihashes, close };
}

async function python(script, ...args) {
  const options = { env: { ...process.env, PYTHONPATH: pythonLibrary } };
  return (await promisify(execFile)("python3", ["-c", script, ...args], options)).stdout.trim();
}

describe("equivalence", () => {
  it("gives tasks with one output the unihash of the first, and keeps it over a restart", async () => {
    const first = await serve();
    expect([await first.report("1", "a"), await first.report("2", "a"), await first.report("3", "b")]).toEqual(
      ["1", "1", "3"].map(hash),
    );
    await first.close();
    const { unihashes, client } = await serve({ folder: first.folder });
    expect(await unihashes("2", "4", "3")).toEqual([hash("1"), undefined, hash("3")]);
    expect(await client.exist([hash("1"), hash("2")])).toEqual([true, false]);
  });

  it("lets every output of a task that is not reproducible stand for its first unihash", async () => {
    const { report } = await serve();
    await report("1", "a");
    await report("2", "a");
    expect([await report("2", "b"), await report("3", "b")]).toEqual([hash("1"), hash("1")]);
  });

  it("answers reports without keeping them when it is read-only", async () => {
    const writer = await serve();
    await writer.report("1", "a");
    const { report, unihashes } = await serve({ folder: writer.folder, readOnly: true });
    expect([await report("2", "a"), await report("3", "b")]).toEqual([hash("1"), hash("3")]);
    expect(await unihashes("2", "3")).toEqual([undefined, undefined]);
  });

  it("asks its upstream, keeps the answers, and goes on with one warning when that is gone", async () => {
    const upstream = await serve({ address: "ws://127.0.0.1:0" });
    await upstream.report("1", "a");
    await upstream.report("2", "a");
    const { report, unihashes, warnings } = await serve({ upstream: upstream.address });
    expect([...(await unihashes("2")), await report("3", "a")]).toEqual([hash("1"), hash("1")]);
    expect(await upstream.unihashes("3")).toEqual([undefined]);
    await upstream.close();
    expect([...(await unihashes("2", "4")), await report("5", "c")]).toEqual([hash("1"), undefined, hash("5")]);
    expect(warnings).toEqual([expect.stringContaining(`Unable to use the hash server at '${upstream.address}'`)]);
  });
});

it("lets a client ask the upstream for a server that cannot, as on a farm", async () => {
  const [farm, upstream] = [await serve(), await serve()];
  await upstream.report("1", "a");
  await upstream.report("2", "a");
  const script = `
import sys
from hashserv.upstream import ClientWithUpstream
client = ClientWithUpstream(sys.argv[1], sys.argv[2], print)
client.get_unihash_batch([("${method}", task * 64) for task in "24"])
client.report_unihash("3" * 64, "${method}", "a" * 64, "3" * 64)`;
  expect(await python(script, farm.address, upstream.address)).toBe("");
  expect(await farm.unihashes("2", "3", "4")).toEqual([hash("1"), hash("1"), undefined]);
  expect(await python(script, farm.address, `unix://${scratch()}/gone`)).toMatch(/^Unable to use the hash[^\n]*$/);
});

describe("the protocol", () => {
  const script = `
import hashserv, json, os, sys
with hashserv.create_client(sys.argv[1]) as client:
    files = "a fïle \\n" * 20000
    client.report_unihash("1" * 64, "m", "a" * 64, "1" * 64, {"PN": "zlib", "outhash_siginfo": files})
    if os.fork() == 0:
        client.report_unihash("2" * 64, "m", "a" * 64, "2" * 64)
        os._exit(0)
    os.wait()
    answers = client.get_unihash_batch([("m", f"{n:064x}") for n in range(3000)] + [("m", "2" * 64)])
    whole = client.get_taskhash("m", "1" * 64, True)
    print(json.dumps([answers.count(None), answers[-1], whole["PN"], whole["outhash_siginfo"] == files]))`;

  it.each(["unix", "127.0.0.1:0", "ws://127.0.0.1:0"])("serves the Python client over %s", async (kind) => {
    const deep = join(scratch(), "long".repeat(50));
    mkdirSync(deep);
    const { address, warnings } = await serve({ address: kind === "unix" ? `unix://${deep}/hashserve.sock` : kind });
    expect(JSON.parse(await python(script, address))).toEqual([3000, hash("1"), "zlib", true]);
    expect(warnings).toEqual([]);
  });

  it("refuses a bad request with the reason, and serves the next", async () => {
    const { client, report } = await serve();
    const record = { method, taskhash: hash("1"), outhash: hash("a"), unihash: "$(reboot)" };
    await expect(client.call({ report: record })).rejects.toThrow("Invalid unihash");
    await expect(client.call({ get: { method: "two words" } })).rejects.toThrow("'method' must be");
    await expect(client.call({ constructor: {} })).rejects.toThrow("does not offer 'constructor'");
    expect(await report("1", "a")).toBe(hash("1"));
  });

  it.each([
    ["GET / HTTP/1.1\r\n\r\n", "does not speak"],
    ["OEHASHEQUIV 1.1\n\n{not json\n", "not JSON"],
    ["x".repeat(2 * 1024 * 1024), "longer than"],
  ])("drops a client that breaks it (%#)", async (text, reason) => {
    const { address, warnings } = await serve();
    const socket = connect(Number(address.split(":")[1]), "127.0.0.1").on("error", () => {});
    socket.resume().write(text);
    await new Promise((resolve) => socket.on("close", resolve));
    expect(warnings).toEqual([expect.stringContaining(reason)]);
  });

  it("can be fed a byte at a time from any carrier", async () => {
    let answers = "";
    const ended = vi.fn();
    const store = new FileStore(scratch());
    onTestFinished(() => store.close());
    await store.addUnihash(method, "t", hash("1"));
    const feed = new HashService(store).connect((bytes) => {
      answers += bytes;
    }, ended);
    for (const byte of Buffer.from(`OEHASHEQUIV 1.1\n\n{"get-stream": null}\n${method} t\n${method} u\nEND\n`)) {
      feed.receive(Buffer.of(byte));
    }
    await vi.waitUntil(() => answers === `"ok"\n${hash("1")}\n\nok\n`, { timeout: 60_000 });
    feed.close();
    await vi.waitUntil(() => ended.mock.calls.length === 1, { timeout: 60_000 });
  });

  it("takes over the socket of a dead server, but not of a living one", async () => {
    const path = join(scratch(), "hashserve.sock");
    await python("import socket, sys; socket.socket(socket.AF_UNIX).bind(sys.argv[1])", path);
    await serve({ address: `unix://${path}` });
    await expect(serve({ address: `unix://${path}` })).rejects.toThrow("EADDRINUSE");
    await once(connect(path).end(), "connect");
  });
});

describe("removal", () => {
  it("ends an equivalence for every server on the file, and the output does not bring it back", async () => {
    const { client, report, folder } = await serve();
    const other = await serve({ folder });
    await report("1", "a");
    await report("2", "a");
    await report("3", "b");
    expect(await other.unihashes("2")).toEqual([hash("1")]);
    await expect(client.call({ remove: { where: { hash: "x" } } })).rejects.toThrow("'hash' is none of");
    expect(await client.call({ remove: { where: { method, unihash: hash("1") } } })).toEqual({ count: 2 });
    expect(await other.unihashes("1", "2", "3")).toEqual([undefined, undefined, hash("3")]);
    expect([await other.report("4", "a"), await report("5", "b")]).toEqual([hash("4"), hash("3")]);
    const clean = (max_age_seconds) => client.call({ "clean-unused": { max_age_seconds } });
    expect([await clean(3600), await clean(0)]).toEqual([{ count: 0 }, { count: 1 }]);
  });

  it("reaches servers whose file has a second name", async () => {
    const [first, linked] = [await serve(), scratch()];
    linkSync(join(first.folder, STORE_FILE), join(scratch(), "snapshot"));
    symlinkSync(join(first.folder, STORE_FILE), join(linked, STORE_FILE));
    const second = await serve({ folder: linked });
    await first.report("1", "a");
    await second.client.call({ remove: { where: { unihash: hash("1") } } });
    await second.report("2", "b");
    expect(await first.unihashes("1", "2")).toEqual([undefined, hash("2")]);
  });

  it("marks by the columns of unihashes, whatever else is asked for", async () => {
    const { client, report } = await serve();
    for (const task of "12") await report(task, task);
    const where = { unihash: hash("1"), outhash: hash("2") };
    expect(await client.call({ "gc-mark": { mark: "May", where } })).toEqual({ count: 1 });
  });

  it("lasts when BitBake's database changes, and finds imported outputs by their details", async () => {
    const folder = scratch();
    const database = join(folder, "hashserv.db");
    const withoutDetails = { method, taskhash: hash("2"), outhash: hash("2"), unihash: hash("2") };
    writeFileSync(join(folder, STORE_FILE), `${JSON.stringify(["output", withoutDetails])}\n`);
    await python(
      `import sqlite3, sys
with sqlite3.connect(sys.argv[1]) as sql:
  sql.execute("CREATE TABLE unihashes_v3 (id, method, taskhash, unihash)")
  sql.execute("CREATE TABLE outhashes_v2 (id, method, taskhash, outhash, created, owner, PN, PV, PR, task)")
  for n in "123":
    sql.execute("INSERT INTO unihashes_v3 VALUES (?1, '${method}', ?2, ?2)", (n, n * 64))
    sql.execute("INSERT INTO outhashes_v2 VALUES (?1, '${method}', ?2, ?2, datetime(), 'ann', ?1, 1, 0, NULL)", (n, n * 64))`,
      database,
    );
    const { client } = await serve({ folder });
    for (const where of [{ unihash: hash("1") }, { PN: "2", owner: "ann" }])
      expect(await client.call({ remove: { where } })).toEqual({ count: 1 });
    expect(await client.call({ "clean-unused": { max_age_seconds: 2 * 86_400 } })).toEqual({ count: 0 });
    utimesSync(database, 1, 1);
    const { unihashes, report } = await serve({ folder });
    expect(await unihashes(..."123")).toEqual([undefined, hash("2"), hash("3")]);
    expect([await report("4", "1"), await report("5", "2"), await report("6", "3")]).toEqual([..."453"].map(hash));
  });

  it("sweeps what is neither marked nor new, over a restart and a removal", async () => {
    const first = await serve();
    for (const task of "1234") await first.report(task, task);
    const mark = ({ client }, task) => client.call({ "gc-mark": { mark: "May", where: { unihash: hash(task) } } });
    await mark(first, "1");
    await first.report("5", "5");
    await first.client.call({ remove: { where: { taskhash: hash("4") } } });
    await first.close();
    const second = await serve({ folder: first.folder });
    await mark(second, "2");
    expect(await second.client.call({ "gc-status": {} })).toEqual({ mark: "May", keep: 3, remove: 1 });
    await expect(second.client.call({ "gc-sweep": { mark: "June" } })).rejects.toThrow("not the current mark");
    expect(await second.client.call({ "gc-sweep": { mark: "May" } })).toEqual({ count: 1 });
    expect(await second.unihashes(..."1235")).toEqual([hash("1"), hash("2"), undefined, hash("5")]);
    expect(await second.client.call({ "gc-status": {} })).toEqual({ mark: null, keep: 3, remove: 0 });
  });
});

it("gives each user of bitbake-hashclient what their permissions allow", async () => {
  const administrator = { username: "admin", token: "secret" };
  const { address, folder, unihashes } = await serve({ anonymous: [], administrator });
  const as = (user, token, words) =>
    python(
      "import runpy, sys; sys.stderr = sys.stdout\ntry: runpy.run_module('hashserv', run_name='__main__')\nexcept SystemExit: pass",
      ...["--address", address, "-l", user, "-p", token, ...words.split(" ")],
    );
  await expect(unihashes("1")).rejects.toThrow("lacks the permission @read");
  const token = /^Token: +(\w+)$/m.exec(await as("admin", "secret", "new-user -u ann @read"))[1];
  const users = join(folder, "bakehouse-hash-users.json");
  expect([readFileSync(users, "utf8").includes(token), statSync(users).mode & 0o077]).toEqual([false, 0]);
  expect(await as("ann", token, "get-user")).toBe("Username:    ann\nPermissions: @read");
  expect(await as("ann", token, "set-user-perms -u ann @all")).toBe("ERROR: ann lacks the permission @user-admin");
  expect(await as("ann", token, "remove -w method m")).toBe("ERROR: ann lacks the permission @db-admin");
  const stress = "stress --clients 1 --requests 2 --report";
  await as("ann", token, stress);
  expect(await as("admin", "secret", stress)).toContain("0 found");
  expect(await as("ann", token, stress)).toContain("2 found");
  await as("admin", "secret", "delete-user -u ann");
  expect(await as("ann", token, "ping")).toBe("ERROR: Unable to authenticate as ann");
});

describe("the file", () => {
  it("is shared by two stores, and the first line wins", async () => {
    const folder = scratch();
    const [one, other] = [new FileStore(folder), new FileStore(folder)];
    onTestFinished(() => void [one.close(), other.close()]);
    expect(await other.unihashOf(method, "t")).toBeUndefined();
    await one.addUnihash(method, "t", hash("1"));
    expect(await other.addUnihash(method, "t", hash("2"))).toBe(hash("1"));
  });

  it("can be cut at any byte and be used again", async () => {
    const folder = scratch();
    const store = new FileStore(folder);
    await store.addUnihash(method, "t", hash("1"));
    store.close();
    const whole = readFileSync(join(folder, STORE_FILE));
    for (let length = 0; length <= whole.length; length++) {
      writeFileSync(join(folder, STORE_FILE), whole.subarray(0, length));
      const again = new FileStore(folder);
      expect(await again.addUnihash(method, "u", hash("2"))).toBe(hash("2"));
      expect(await again.unihashOf(method, "t")).toBe(length >= whole.length - 1 ? hash("1") : undefined);
      again.close();
    }
  });

  it("is refused in a newer format", () => {
    const folder = scratch();
    appendFileSync(join(folder, STORE_FILE), '\n["version",2]\n');
    expect(() => new FileStore(folder)).toThrow("has format 2");
  });

  it("takes in what BitBake's database holds, and warns of one that it cannot read", async () => {
    const folder = scratch();
    await python(
      `import sqlite3, sys
sqlite3.connect(sys.argv[1]).executescript("""
  CREATE TABLE unihashes_v3 (id, method, taskhash, unihash);
  CREATE TABLE outhashes_v2 (id, method, taskhash, outhash, created, owner, PN, PV, PR, task);
  INSERT INTO unihashes_v3 VALUES (1, '${method}', '${hash("2")}', '${hash("1")}');
  INSERT INTO outhashes_v2 VALUES (1, '${method}', '${hash("2")}', '${hash("a")}', 0, 0, 0, 0, 0, 0);""")`,
      join(folder, "hashserv.db"),
    );
    const { unihashes, report } = await serve({ folder });
    expect([...(await unihashes("2")), await report("3", "a")]).toEqual([hash("1"), hash("1")]);
    writeFileSync(join(folder, "hashserv.db"), "not a database".repeat(100));
    expect((await serve({ folder })).warnings).toEqual([expect.stringContaining("file is not a database")]);
  });
});
