import * as fs from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterEach, beforeEach, describe, expect, test } from "vitest";
import { workspaceMounts } from "../sandbox/workspace-mounts.ts";
import { ConfinedRoot } from "./confined-root.ts";

let outside = "";
let root = "";
let files = null;
beforeEach(() => {
  outside = fs.realpathSync(fs.mkdtempSync(join(tmpdir(), "confined-")));
  root = join(outside, "root");
  fs.mkdirSync(root);
  fs.writeFileSync(join(outside, "token"), "the agent's");
  files = new ConfinedRoot(root);
});
afterEach(() => fs.rmSync(outside, { recursive: true }));

test.each([
  ["an absolute link", () => outside],
  ["a link that climbs", () => "../.."],
])("%s leads nowhere outside the workspace", (_, target) => {
  files.makeFolder("/build");
  fs.symlinkSync(target(), join(root, "build/deploy"));
  expect([...files.list("/build/deploy").keys()]).not.toContain("token");
  expect(() => files.openFile("/build/deploy/token")).toThrow(/ENOENT/);
  fs.writeFileSync(join(outside, "staged"), "restored");
  files.moveIn(join(outside, "staged"), "/build/deploy/token");
  expect(fs.readFileSync(join(outside, "token"), "utf8")).toBe("the agent's");
  expect(files.entry("/build/deploy/token").stats.size).toBe("restored".length);
});

test("a link is listed and replaced as a link, and never read", () => {
  fs.symlinkSync(join(outside, "token"), join(root, "link"));
  expect(files.list("/").get("link").linkTarget).toBe(join(outside, "token"));
  expect(() => files.openFile("/link")).toThrow(/ELOOP/);
  expect(files.entry("/../token")).toBeUndefined();
  for (const path of ["/link", "/link", "/../token"]) files.remove(path);
  expect([fs.readdirSync(root), fs.existsSync(join(outside, "token"))]).toEqual([[], true]);
});

test("a loop of links is no folder", () => {
  fs.symlinkSync("loop", join(root, "loop"));
  expect(files.list("/loop").size).toBe(0);
});

describe("mounts", () => {
  const targetsOf = (paths) => {
    for (const folder of ["/tmp", "/var/tmp", "/root", "/home/bakehouse", "/run/bakehouse"]) files.makeFolder(folder);
    return workspaceMounts(root, paths, []).map(({ target }) => target);
  };

  test("take whole top folders, but only their own part of one that the system uses", () => {
    const paths = ["/data/a/build", "/data/b", "/usr/src/layer", "/usr/src/layer/build", "/opt/sdk/meta"];
    for (const path of paths) files.makeFolder(path);
    const scratch = ["/home", "/tmp", "/var/tmp", "/root", "/run/bakehouse"];
    expect(targetsOf(paths)).toEqual(["/data", "/usr/src/layer", "/opt/sdk/meta", ...scratch]);
  });

  test("never lead through a link of the snapshot's", () => {
    files.makeFolder("/opt/layers");
    fs.symlinkSync(outside, join(root, "opt/layers/meta"));
    expect(targetsOf(["/opt/layers/meta"])).toContain("/opt/layers");
    fs.symlinkSync(outside, join(root, "data"));
    expect(() => targetsOf(["/data/token"])).toThrow("/data is a symbolic link");
  });

  test.each(["/etc", "/proc/1", "/.bakehouse/dist", "/etc/passwd"])("refuse %s by name", (path) => {
    files.makeFolder(path);
    expect(() => targetsOf([path])).toThrow(`A sandbox cannot hold ${path}`);
  });
});
