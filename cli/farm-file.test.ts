import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { runCommand } from "../test/support/command.ts";
import { workspace } from "../test/support/workspace.ts";
import { applyFarmFile } from "./farm-file.ts";

function settings(text: string, environment = {}, args: string[] = []) {
  const { folder } = workspace({ "bakehouse.conf": text, ".config/bakehouse/tokens/farm:443": "secret" });
  const before = process.env;
  onTestFinished(() => {
    process.env = before;
  });
  process.env = { HOME: folder, BBPATH: join(folder, "build"), ...environment };
  applyFarmFile(args);
  const own = Object.entries(process.env).filter(([name]) => name.startsWith("BAKEHOUSE_"));
  return Object.fromEntries(own.map(([name, value]) => [name, value?.replace(folder, ".")]));
}

test("the file above the build directory names the farm, whose token is in the user's home", () => {
  expect(
    settings('\ufeff# Ours\r\nBAKEHOUSE_FARM = "grpcs://farm:443" # main\r\nexport BAKEHOUSE_TLS_CA=ca.pem'),
  ).toEqual({
    BAKEHOUSE_FARM: "grpcs://farm:443",
    BAKEHOUSE_TLS_CA: "./ca.pem",
    BAKEHOUSE_TOKEN_FILE: "./.config/bakehouse/tokens/farm:443",
  });
});

test("no other farm gets the file's token", () => {
  const text = "BAKEHOUSE_FARM=farm:443\nBAKEHOUSE_TOKEN_FILE=token\n";
  expect(settings(text, { BAKEHOUSE_FARM: "other:443" })).toEqual({ BAKEHOUSE_FARM: "other:443" });
  expect(settings(text, { BAKEHOUSE_FARM: "" })).toEqual({ BAKEHOUSE_FARM: "" });
  expect(settings(text, {}, ["build", "--farm", "other:443"])).toEqual({});
});

test("the file's farm gets its own token, and the shell's only if it has none", () => {
  const shell = { BAKEHOUSE_TOKEN: "other", BAKEHOUSE_TOKEN_FILE: "/other" };
  const own = (file: string) => ({ BAKEHOUSE_FARM: "farm:443", BAKEHOUSE_TOKEN_FILE: file });
  expect(settings("BAKEHOUSE_FARM=farm:443\nBAKEHOUSE_TOKEN_FILE=token", shell)).toEqual(own("./token"));
  expect(settings("BAKEHOUSE_FARM=farm:443", shell)).toEqual(own("./.config/bakehouse/tokens/farm:443"));
  expect(settings("BAKEHOUSE_FARM=new:443", shell)).toMatchObject(shell);
  expect(settings("", { ...shell, BAKEHOUSE_FARM: "farm:443" })).toMatchObject(shell);
});

test.each([
  ['BAKEHOUSE_TOKEN = "secret"', "conf:1: a token does not belong here"],
  ["\nBAKEHOUSE_FRAM = x", "conf:2: BAKEHOUSE_FRAM is none of"],
  ['BAKEHOUSE_FARM ?= "x"', "conf:1: expected NAME"],
  ['BAKEHOUSE_FARM = "${HOST}:1"', "not expanded"],
  ["", "does not set BAKEHOUSE_FARM"],
])("%j is refused", (text, message) => {
  expect(() => settings(text)).toThrow(message);
});

test("commands take the farm from the file, and not from the metadata", () => {
  const { folder, write } = workspace({ "conf/local.conf": 'BAKEHOUSE_FARM = "127.0.0.1:1"\n', "recipes/a.bb": "" });
  const { stdout, stderr } = runCommand(folder, ["build", "-p"]);
  expect(stdout + stderr).toContain("BAKEHOUSE_FARM has no effect in the metadata. Set it in bakehouse.conf.");
  write({ "bakehouse.conf": 'BAKEHOUSE_FARM = "127.0.0.1:1"\n' });
  expect(runCommand(folder, ["builds"]).stderr).toContain("The farm at 127.0.0.1:1 needs a token");
});
