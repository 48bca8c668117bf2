import { spawnSync } from "node:child_process";
import { expect, test } from "vitest";
import { programPath } from "../engine/installation.ts";

test("a command that waits for something that cannot come does not succeed", () => {
  const run = (before) => {
    const program = `${before}; process.argv = ["node", "bakehouse", "hashserv", "--help"]; require(process.env.PROGRAM)`;
    const env = { ...process.env, PROGRAM: programPath("bakehouse") };
    return spawnSync(process.execPath, ["-e", program], { env }).status;
  };
  expect(run("")).toBe(0);
  expect(run("Promise.resolve = () => new Promise(() => {})")).toBe(1);
});
