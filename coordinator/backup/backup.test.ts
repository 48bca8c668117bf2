import { execFileSync } from "node:child_process";
import { existsSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { readFile } from "node:fs/promises";
import { join } from "node:path";
import { gunzipSync, gzipSync } from "node:zlib";
import { expect, onTestFinished, test } from "vitest";
import { AdminServiceService as admin } from "../../proto/generated/bakehouse/v1/admin.ts";
import { Program } from "../../test/farm/support/program.ts";
import { coordinatorIn, temporaryFolder } from "../../test/support/coordinator.ts";
import { startNats } from "../../test/support/services/nats.ts";
import { lacks } from "../../test/support/services/programs.ts";
import { openState } from "../state/open-state.ts";
import { itemsOf, restore } from "./backup.ts";

async function farm(...args: string[]): Promise<string> {
  const program = new Program(["farm", ...args]);
  return `${await program.exited} ${program.output}`;
}

async function smallFarm() {
  const dir = temporaryFolder();
  const state = await openState({ folder: join(dir, "state") });
  await state.values.put("odd/key with spaces/é\n", Buffer.from([0, 10, 255]));
  await state.journals.append("build-1", [Buffer.from("first"), Buffer.alloc(2 * 1024 ** 2, "\n")]);
  await state.close();
  const running = await coordinatorIn(dir);
  const { token } = await running.api.call(admin.createToken, { team: "ci", roles: ["build"], description: "" });
  await running.api.call(admin.revokeToken, { id: token.id });
  return { dir, file: join(dir, "backup"), ...running };
}

test.skipIf(lacks("nats"))("a running farm moves from files to NATS and back, and is the same", async () => {
  const { dir, file, api } = await smallFarm();
  const nats = await startNats();
  onTestFinished(() => nats.close());
  expect(await farm("backup", "--nats", nats.url, file)).toMatch(/^1 .*does not have the farm's streams/);
  expect(await farm("backup", "--dir", dir, file)).toMatch(/^0 Backed up teams: 2, tokens: 2,/);
  expect(await farm("restore", "--nats", nats.url, file)).toMatch(/^0 /);

  const moved = await coordinatorIn(temporaryFolder(), { state: { nats: nats.url } });
  expect(await moved.api.call(admin.listTokens, {})).toEqual(await api.call(admin.listTokens, {}));
  expect(await farm("restore", "--nats", nats.url, "--replace", file)).toMatch(/^1 .*A coordinator is running/);
  expect(await farm("backup", "--nats", nats.url, `${file}-2`)).toMatch(/^0 /);
  const back = temporaryFolder();
  expect(await farm("restore", "--dir", back, `${file}-2`)).toMatch(/^0 /);
  expect(await farm("backup", "--dir", back, `${file}-3`)).toMatch(/^0 /);
  expect(gunzipSync(readFileSync(`${file}-3`)).equals(gunzipSync(readFileSync(file)))).toBe(true);
});

test.skipIf(lacks("nats"))("the files that a farm has left for NATS are not backed up", async () => {
  const { dir, file, close } = await smallFarm();
  await close();
  const nats = await startNats();
  onTestFinished(() => nats.close());
  async function runFarm(...args: string[]) {
    const program = new Program(["farm", "up", "--dir", dir, "--agents", "0", ...args]);
    onTestFinished(() => program.stop());
    await expect.poll(() => program.output, { timeout: 120_000 }).toContain("The farm is ready");
    await program.stop();
  }
  await runFarm("--nats", nats.url);
  expect(await farm("backup", "--dir", dir, file)).toMatch(/^1 .*keeps its state in NATS/);
  await runFarm();
  expect(await farm("backup", "--dir", dir, file)).toMatch(/^0 .*No coordinator runs on these files/s);
});

test("a backup goes through a link or a pipe", async () => {
  const { dir, file, close } = await smallFarm();
  await close();
  const [link, pipe] = [join(dir, "latest"), join(dir, "pipe")];
  symlinkSync("backup", link);
  execFileSync("mkfifo", [pipe]);
  expect(await farm("backup", "--dir", dir, link)).toMatch(/^0 /);
  const [piped] = await Promise.all([readFile(pipe), farm("backup", "--dir", dir, pipe)]);
  expect(piped.equals(readFileSync(file))).toBe(true);
});

test("a bad backup, or one that nobody asked to put in a farm's place, changes nothing", async () => {
  const { dir, file, close } = await smallFarm();
  await close();
  await farm("backup", "--dir", dir, file);
  const before = readFileSync(join(dir, "state/values.log"));
  const whole = readFileSync(file);
  const cases = [
    [whole.subarray(0, -6), "damaged"],
    [
      gzipSync(
        gunzipSync(whole)
          .toString()
          .replace(/{"end":\d+}\n/, ""),
      ),
      "cut short",
    ],
    [gzipSync('{"bakehouseBackup":2}\n'), "has format 2"],
    ["some text", "not a backup"],
  ];
  for (const [bytes, message] of cases) {
    writeFileSync(`${file}-bad`, bytes);
    expect(await farm("restore", "--dir", dir, "--replace", `${file}-bad`)).toMatch(new RegExp(`^1 .*${message}`));
  }
  expect(await farm("restore", "--dir", dir, file)).toMatch(/^1 .*Give --replace/);
  expect(readFileSync(join(dir, "state/values.log"))).toEqual(before);
  expect(await farm("backup", "--dir", join(dir, "mistyped"), file)).toMatch(/^1 .*holds no farm/);
  expect([existsSync(join(dir, "mistyped")), readFileSync(file).equals(whole)]).toEqual([false, true]);
});

test("no coordinator starts on half a restore, and the next restore leaves nothing of what was there", async () => {
  const { dir, close } = await smallFarm();
  await close();
  const source = await openState({ folder: join(dir, "state") });
  onTestFinished(() => source.close());
  const target = temporaryFolder();
  async function restoreFrom(items) {
    const state = await openState({ folder: join(target, "state") });
    await restore(state, items, false).finally(() => state.close());
  }
  async function* broken() {
    yield { journal: "build-1", entries: [Buffer.from("stray")] };
    throw new Error("the pipe broke");
  }
  await expect(restoreFrom(broken())).rejects.toThrow("the pipe broke");
  await expect(coordinatorIn(target)).rejects.toThrow("has not finished");
  await restoreFrom(itemsOf(source));
  await (await coordinatorIn(target)).close();
  expect(readFileSync(join(target, "state/journals/build-1.log"), "latin1")).not.toContain("stray");
});
