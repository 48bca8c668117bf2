import { execFileSync } from "node:child_process";
import { copyFileSync, readdirSync, rmSync, utimesSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { runCommand } from "../../test/support/command.ts";
import { equivalentGenerator } from "../../test/support/equivalent-generator.ts";
import { planWorkspace } from "../../test/support/plan.ts";
import { smallestProject } from "../../test/support/workspace.ts";

const library = (flags) => `FLAGS = "${flags}"\ndo_compile() {\n    cc \${FLAGS}\n}\n`;

function project(app = "", files = {}) {
  const space = planWorkspace({ app: `DEPENDS = "lib"\n${app}`, lib: library("-O2") }, files);
  const stamps = join(space.folder, "stamps");
  const run = (...args) => runCommand(space.folder, args);
  return {
    ...space,
    run,
    listing: () => readdirSync(stamps),
    /** Leaves signature files as BitBake does, through the `zstd` program. */
    signAsBitbake(edit = (name, signature) => [name, signature]) {
      expect(run("build", "-S", "none", "app").status).toBe(0);
      for (const name of readdirSync(stamps)) {
        const signature = JSON.parse(execFileSync("zstd", ["-dc", join(stamps, name)], { encoding: "utf8" }));
        const [newName, content] = edit(name, signature);
        rmSync(join(stamps, name));
        if (newName) writeFileSync(join(stamps, newName), execFileSync("zstd", { input: JSON.stringify(content) }));
      }
    },
  };
}

test("hashes agree, also after a nostamp task, and a change is traced to its first task and variable", () => {
  const space = project('do_pack[nostamp] = "1"');
  space.signAsBitbake();
  const before = space.listing();
  expect(space.run("compare", "app")).toMatchObject({
    status: 0,
    stdout: "4 of 4 task hashes are BitBake's (dialect 2.18).\n",
  });
  space.write({ "recipes/lib.bb": library("-Os") });
  const { status, stdout } = space.run("compare", "app");
  expect(status).toBe(1);
  expect(stdout).toContain("1 differ by themselves, and 3 follow from those.");
  expect(stdout).toContain("The first is lib:do_compile. From BitBake to Bakehouse:\n  Variable FLAGS value changed");
  expect(space.listing()).toEqual(before);
});

test("Bakehouse's own files prove nothing, and a task that BitBake lacks is named", () => {
  const space = project();
  space.run("build", "-S", "none", "app");
  const own = space.run("compare", "app");
  expect([own.status, own.stderr]).toEqual([1, expect.stringContaining("Run 'bitbake -S none app' here with BitBake")]);
  space.signAsBitbake((name, signature) => [name.includes("do_build") ? "" : name, signature]);
  const { status, stdout } = space.run("compare", "app");
  expect([status, stdout]).toEqual([1, expect.stringMatching(/1 have no signature file .* app:do_build/)]);
});

test("a task that only BitBake has signed is a difference, unless its file is from an earlier command", () => {
  const space = project();
  space.signAsBitbake();
  const extra = join(space.folder, `stamps/extra.do_build.sigdata.${"1".repeat(64)}`);
  copyFileSync(join(space.folder, "stamps", space.listing()[0]), extra);
  const { status, stdout } = space.run("compare", "app");
  expect([status, stdout]).toEqual([1, expect.stringMatching(/signed 1 more .*\n.*stamps\/extra\.do_build\n/)]);
  utimesSync(extra, 0, 0);
  expect(space.run("compare", "app").status).toBe(0);
});

test("a unihash that BitBake had from its server is no difference", () => {
  const space = project("", {
    "conf/bitbake.conf": `addpylib \${TOPDIR}/lib signing\n${smallestProject["conf/bitbake.conf"]}`,
    "conf/local.conf": 'BB_SIGNATURE_HANDLER = "equivalent"\nBB_HASHSERVE = "auto"\n',
    "lib/signing/__init__.py": equivalentGenerator,
  });
  space.signAsBitbake((name, signature) => [
    name.includes("app.do_build") ? name.replace(/\w{64}$/, "1".repeat(64)) : name,
    signature,
  ]);
  expect(space.run("compare", "app")).toMatchObject({ status: 0, stdout: expect.stringContaining("4 of 4") });
});
