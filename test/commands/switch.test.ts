import { execFileSync } from "node:child_process";
import { chmodSync, existsSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { compatFolder } from "../../cli/switch/commands-folder.ts";
import { carriedVersionText } from "../../engine/config/carried-bitbake.ts";
import { runCommand } from "../support/command.ts";
import { workspace } from "../support/workspace.ts";

const bitbake = (version: string) => ({
  "poky/bitbake/bin/bitbake": `#!/bin/sh\necho BitBake ${version}\n`,
  "poky/bitbake/bin/git-make-shallow": "",
  "poky/bitbake/lib/bb/__init__.py": `__version__ = "${version}"\n`,
});
const core = { "poky/oe-init-build-env": "", "poky/scripts/oe-buildenv-internal": "", "poky/scripts/devtool": "" };

function checkout(files: Record<string, string>) {
  const space = workspace({ ...files, "conf/local.conf": 'COLOUR = "red"\n' });
  const top = join(space.folder, "poky");
  for (const name of ["bitbake/bin/bitbake", "scripts/devtool"]) {
    if (existsSync(join(top, name))) chmodSync(join(top, name), 0o755);
  }
  const identity = ["-c", "user.name=t", "-c", "user.email=t@example.invalid", "-c", "init.defaultBranch=old"];
  const git = (...args: string[]) => execFileSync("git", ["-C", top, ...identity, ...args], { encoding: "utf8" });
  const commit = () => git("add", "-A") + git("commit", "-qm", "Change");
  const PATH = `${top}/scripts:${top}/bitbake/bin:${process.env.PATH}`;
  const run = (...args: string[]) => runCommand(space.folder, args, { PATH });
  const tools = () =>
    JSON.parse(run("doctor", "--json").stdout)
      .findings.filter(({ subject }) => /bitbake|devtool|kas/.test(subject))
      .map(({ state, detail }) => `${state}: ${detail}`);
  /** As kas does it: with an environment of its own, in which there may be no Node. */
  const start = (program: string, ...args: string[]) =>
    execFileSync(program, args, {
      cwd: space.folder,
      env: { PATH: "/usr/bin:/bin", BBPATH: space.folder },
      encoding: "utf8",
    });
  return { ...space, top, git, commit, run, tools, start };
}

test("BitBake's names pass on variables that a shell cannot name", () => {
  const { folder } = workspace();
  const names = ["SRCREV:pn-lz4", "PREFERRED_VERSION_linux-yocto"];
  const env = { PATH: process.env.PATH, BBPATH: folder, BB_ENV_PASSTHROUGH_ADDITIONS: names.join(" ") };
  const output = execFileSync(join(compatFolder, "bin/bitbake"), ["-e"], {
    cwd: folder,
    env: { ...env, ...Object.fromEntries(names.map((name) => [name, "kept"])) },
    encoding: "utf8",
  });
  for (const name of names) expect(output).toContain(`\n${name}="kept"\n`);
});

test("bitbake.lock is there during a build, and goes after it", async () => {
  const { folder } = workspace({ "recipes/a.bb": "do_build() {\n    test -e ${TOPDIR}/bitbake.lock\n}\n" });
  expect(runCommand(folder, ["build", "a"]).status).toBe(0);
  await expect.poll(() => existsSync(join(folder, "bitbake.lock")), { timeout: 60_000 }).toBe(false);
});

test("the folder around bb.__file__ is named bitbake, and a copy of it builds, as in an extensible SDK", () => {
  const { folder } = workspace({
    "recipes/sdk.bb": `python do_build() {
    import shutil
    around = bb.__file__.rsplit("/", 3)[0]
    shutil.copytree(around, d.expand("\${TOPDIR}/sdk/") + os.path.basename(around), symlinks=True)
}`,
    "recipes/a.bb": "python do_build() {\n    bb.plain(bb.build.__file__)\n}\n",
  });
  expect(runCommand(folder, ["build", "sdk"]).status).toBe(0);
  const copy = join(folder, "sdk/bitbake");
  const env = { PATH: `${copy}/bin:${process.env.PATH}`, PYTHONPATH: `${copy}/lib`, BBPATH: folder };
  const start = (program: string, ...args: string[]) =>
    execFileSync(program, args, { cwd: folder, env, encoding: "utf8" });
  expect(start("bitbake", "a")).toContain(`${copy}/lib/bb/build`);
  expect(start("python3", "-c", "import bb; print(bb.data.init().expand('${@1 + 1}'))")).toBe("2\n");
});

test("a switched checkout runs Bakehouse, stays clean, follows its upstream and comes back", () => {
  const { top, write, git, commit, run, tools, start } = checkout({ ...core, ...bitbake("2.8.0") });
  git("init", "-q");
  commit();
  git("checkout", "-qb", "new");
  write({ ...bitbake("2.8.1"), "poky/bitbake/lib/bb/more.py": "" });
  commit();
  git("checkout", "-q", "old");
  git("sparse-checkout", "set", "scripts");
  git("sparse-checkout", "disable");
  expect(tools()).toEqual([
    "warning: ./poky/bitbake/bin/bitbake runs BitBake, not Bakehouse",
    "warning: starts BitBake's server, from ./poky/bitbake",
    "warning: ./poky/bitbake/bin/bitbake runs BitBake, not Bakehouse",
  ]);

  for (const _again of [1, 2]) expect(run("switch").stdout).toBe("./poky/bitbake now runs Bakehouse.\n");
  expect(git("status", "--porcelain")).toBe("");
  git("checkout", "-q", "new");
  expect(git("status", "--porcelain")).toBe("");
  expect(existsSync(join(compatFolder, "lib/bb/more.py"))).toBe(false);
  expect(carriedVersionText(join(top, "bitbake"))).toContain("2.8.1");
  expect(tools().map((line) => line.split(":")[0])).toEqual(["ok", "ok", "ok"]);
  expect(start(join(top, "bitbake/bin/bitbake-getvar"), "--value", "COLOUR")).toBe("red\n");
  const script = "import sys; sys.path.insert(0, sys.argv[1]); import bb; print(bb.data.init().expand('${@1 + 1}'))";
  expect(start("python3", "-c", script, join(top, "bitbake/lib"))).toBe("2\n");

  expect(run("switch", "--undo").status).toBe(0);
  expect(start(join(top, "bitbake/bin/bitbake"))).toBe("BitBake 2.8.1\n");
  expect(git("status", "--porcelain", "--ignored")).toBe("");
  expect(git("config", "--local", "--list")).not.toContain("sparse");
});

test("a switch outlives git clean, and each work tree has its own", () => {
  const { folder, top, git, commit, run, tools, start } = checkout({ ...core, ...bitbake("2.8.0") });
  git("init", "-q");
  commit();
  expect(run("switch").status).toBe(0);
  git("clean", "-xfdq");
  expect(tools().at(-1)).not.toMatch(/^ok/);
  expect(run("switch").status).toBe(0);
  git("worktree", "add", "-q", "../second");
  expect(run("switch", "second").status).toBe(0);

  git("clean", "-xfdq");
  expect(run("switch", "--undo", "poky").status).toBe(0);
  expect(start(join(top, "bitbake/bin/bitbake"))).toBe("BitBake 2.8.0\n");
  git("-C", "../second", "reset", "-q", "--hard");
  expect(git("-C", "../second", "status", "--porcelain")).toBe("");
  expect(readFileSync(join(folder, "second/bitbake/bin/bitbake"), "utf8")).toContain("bakehouse switch");

  expect(run("switch", "--undo", "second").status).toBe(0);
  expect(start(join(folder, "second/bitbake/bin/bitbake"))).toBe("BitBake 2.8.0\n");
  expect(git("config", "--local", "--list")).not.toContain("sparse");
  expect(readFileSync(join(top, ".git/info/exclude"), "utf8")).not.toContain("bitbake");
});

test("changes to BitBake stop the switch, and outside git its files are kept", () => {
  const changed = checkout(bitbake("2.8.0"));
  changed.git("init", "-q");
  changed.commit();
  changed.write(bitbake("2.8.0-mine"));
  expect(changed.run("switch")).toMatchObject({ status: 1, stderr: expect.stringContaining("has changes") });
  expect(readFileSync(join(changed.top, "bitbake/lib/bb/__init__.py"), "utf8")).toContain("mine");

  const { top, run, start } = checkout(bitbake("2.8.0"));
  expect(run("switch", "poky").status).toBe(0);
  expect(carriedVersionText(join(top, "bitbake"))).toContain("2.8.0");
  expect(run("switch", "--undo").status).toBe(0);
  expect(start(join(top, "bitbake/bin/bitbake"))).toBe("BitBake 2.8.0\n");
  expect(readdirSync(join(top, "bitbake")).sort()).toEqual(["bin", "lib"]);
});

test("where there is no BitBake, the switch fills the place that OpenEmbedded looks in", () => {
  const { top, run, tools, start } = checkout(core);
  expect(tools().at(-1)).toBe("warning: find nothing at ./poky/bitbake");
  expect(run("switch").status).toBe(0);
  expect(start(join(top, "bitbake/bin/bitbake-getvar"), "--value", "COLOUR")).toBe("red\n");
  expect(run("switch", "--undo").status).toBe(0);
  expect(existsSync(join(top, "bitbake"))).toBe(false);
  expect(run("switch", "conf")).toMatchObject({ status: 1, stderr: expect.stringContaining("Found neither") });
});
