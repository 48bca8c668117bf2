import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { temporaryFolder } from "../../test/support/coordinator.ts";
import { openFileState } from "../state/file-state.ts";
import { Records } from "../state/records.ts";
import { CredentialKeys } from "./credential-keys.ts";
import { Teams } from "./teams.ts";

const [OLD, NEW] = ["o".repeat(32), "n".repeat(32)];
const credentials = { TOKEN: "the-secret-value" };

async function open() {
  const folder = temporaryFolder();
  const { values, close } = await openFileState(folder);
  onTestFinished(close);
  const teamsWith = (...keys: string[]) => new Teams(values, new CredentialKeys(keys));
  return { values, teamsWith, onDisk: () => readFileSync(join(folder, "values.log"), "latin1") };
}

test("credentials in clear are sealed once there is a key, and leave no trace in the file", async () => {
  const { values, teamsWith, onDisk } = await open();
  await teamsWith().set("a", { credentials });
  expect(await teamsWith().sealCredentials()).toEqual(["a"]);
  expect(await teamsWith(OLD).sealCredentials()).toEqual([]);
  await teamsWith(OLD).set("a", { credentials: { OTHER: "another-secret" } });
  expect(onDisk()).not.toContain("secret");
  expect(await teamsWith(OLD).credentials("a")).toEqual({ ...credentials, OTHER: "another-secret" });
  expect((await teamsWith(OLD).get("a")).credentials).toEqual(["OTHER", "TOKEN"]);
  await expect(new Records(values, "team", 1).get("a")).rejects.toThrow("has format 2");
});

test("a key is replaced by naming the new one first", async () => {
  const { teamsWith } = await open();
  await teamsWith(OLD).set("a", { credentials });
  await teamsWith(NEW, OLD).sealCredentials();
  expect(await teamsWith(NEW).credentials("a")).toEqual(credentials);
  await expect(teamsWith(OLD).checkKeys(false)).rejects.toThrow(/team a .*BAKEHOUSE_CREDENTIALS_KEY/);
});

test("without the key nothing is overwritten, unless the operator gives the credentials up", async () => {
  const { teamsWith } = await open();
  await teamsWith(OLD).set("a", { credentials, weight: 3 });
  await teamsWith(NEW).set("b", { credentials });
  await expect(teamsWith(NEW).set("a", { weight: 2 })).rejects.toThrow("a key that this coordinator lacks");
  await teamsWith(NEW).checkKeys(true);
  expect(await teamsWith(NEW).list()).toMatchObject([{ weight: 3, credentials: [] }, { credentials: ["TOKEN"] }]);
});

test("what is sealed for one team opens for no other, and a short key is refused", () => {
  const keys = new CredentialKeys([OLD]);
  const sealed = keys.seal("a", "text");
  expect([keys.open("a", sealed)?.text, keys.open("b", sealed), keys.open("a", "AA")]).toEqual([
    "text",
    undefined,
    undefined,
  ]);
  expect(() => new CredentialKeys(["short"])).toThrow("at least 32");
});
