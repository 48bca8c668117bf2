import { spawnSync } from "node:child_process";
import { randomBytes } from "node:crypto";
import * as fs from "node:fs";
import { join } from "node:path";
import { beforeAll, expect, test } from "vitest";
import { programPath } from "../../engine/installation.ts";
import { Rig } from "../agent/rig.ts";
import { bareProject, HERE, install } from "./support/recipes.ts";

const rig = new Rig();
beforeAll(() => Promise.all([1, 2].map(() => rig.startAgent())));

const RANDOM = "cat /proc/sys/kernel/random/uuid";
// Like gcc-source and gcc-cross. A task that ran again in the old folder would add a line.
const COMPILER = {
  source: `addtask share\ndo_share[cleandirs] = "\${TMPDIR}/shared"\ndo_share() {\n${RANDOM} > \${TMPDIR}/shared/source\n}\n`,
  compiler: `DEPENDS = "base"\ndo_compile[depends] = "source:do_share"
do_compile() {\ncat \${TMPDIR}/shared/source \${SYSROOT}/lib/base >> built; ${RANDOM} >> built\n}
${install("${MISTAKE}; cat built ${TMPDIR}/shared/source > ${D}/compiler")}`,
  base: install("mkdir ${D}/lib; echo ${SALT} > ${D}/lib/base"),
};

/** It has failed in do_install. */
async function failedCompiler(...args) {
  const salt = crypto.randomUUID();
  const made = bareProject(rig.folder, COMPILER, `MISTAKE = "false"\nSALT = "${salt}"\nBAKEHOUSE_SCATTER = "1"`);
  const { exitCode, output } = await made.run(rig.access, ...args, "compiler");
  expect(exitCode, output).toBe(1);
  const [, build] = /`bakehouse shell (\S+) compiler`/.exec(output);
  const shell = (words, { env, ...options } = {}) =>
    spawnSync(process.execPath, [programPath("bakehouse"), "shell", build, "compiler", ...words], {
      env: { ...process.env, ...rig.access, ...env },
      encoding: "utf8",
      maxBuffer: 2 ** 26,
      ...options,
    });
  const mend = () => {
    made.configure(`MISTAKE = "true ${crypto.randomUUID()}"`);
    return made.build(rig.access, "compiler");
  };
  return { made, build, shell, mend, built: shell(["--", "sh", "-c", "cat $(find . -name built)"]).stdout };
}

test("a mended task goes on where it failed, until the build directory says otherwise", async () => {
  const { made, mend, built } = await failedCompiler();
  const [source, ...others] = built.trimEnd().split("\n");
  expect(others).toHaveLength(2);
  for (const _ of [1, 2]) {
    const { tasks, output } = await mend();
    const ran = tasks
      .filter(({ outcome, agent }) => outcome === "ran" && agent)
      .map(({ recipe, task }) => `${recipe}:${task}`);
    expect(ran.sort(), output).toEqual(["compiler:do_deploy", "compiler:do_install", "compiler:do_stage"]);
    expect(made.read("tmp/deploy/compiler")).toBe(`${built}${source}\n`);
  }

  const forgetting = {
    clean: () => made.build(rig.access, "-c", "clean", "compiler"),
    "a build here": () => made.build(HERE, "-c", "compile", "compiler"),
    "no deployed file": () => fs.rmSync(made.at("tmp/deploy/compiler")),
    "no tmp": () => fs.rmSync(made.at("tmp"), { recursive: true }),
  };
  for (const [name, forget] of Object.entries(forgetting)) {
    const before = made.read("tmp/deploy/compiler");
    await forget();
    expect((await mend()).recipes("do_compile", "ran"), name).toEqual(["compiler"]);
    const after = made.read("tmp/deploy/compiler").split("\n");
    expect([after.length, after[0] === after[3], before.includes(after[2])], name).toEqual([5, true, false]);
  }
});

test("sources outside the layer are compiled incrementally, also where an edit has an old time", async () => {
  const made = bareProject(rig.folder, {
    app: `EXTERNALSRC = "\${TOPDIR}/../app"
do_compile[file-checksums] = "\${EXTERNALSRC}/*.c:True"
do_compile() {\nmake -C \${EXTERNALSRC}\n}\n${install("cp ${EXTERNALSRC}/all ${D}")}`,
  });
  const save = (name, text, time = new Date()) => {
    fs.writeFileSync(made.at(`../app/${name}`), text);
    fs.utimesSync(made.at(`../app/${name}`), time, time);
  };
  const objects = async () => {
    await made.build(rig.access, "app");
    return made.read("tmp/deploy/all").trimEnd().split("\n");
  };
  fs.mkdirSync(made.at("../app"));
  save(
    "Makefile",
    `all: $(patsubst %.c,%.o,$(sort $(wildcard *.c))) .\n\tcat $(filter %.o,$^) > all\n%.o: %.c\n\t(cat $<; ${RANDOM}) > $@\n`,
  );
  for (const name of "abc") save(`${name}.c`, `${name}1 `, new Date(1e12));
  const first = await objects();
  save("a.c", "a2 ");
  const second = await objects();
  expect(second).toEqual([expect.stringMatching(/^a2 /), first[1], first[2]]);
  save("b.c", "b2 ", new Date(1e12 + 1000));
  fs.rmSync(made.at("../app/c.c"));
  expect(await objects()).toEqual([second[0], expect.stringMatching(/^b2 /)]);
});

test("the layers remove out-of-date results in a kept directory, so a file can move to another recipe", async () => {
  const owner = (name, rest) => `${rest}\n${install(`[ \${OWNER} != ${name} ] || touch \${D}/file`)}`;
  const made = bareProject(
    rig.folder,
    { early: owner("early", ""), late: owner("late", 'do_install[depends] = "early:do_deploy"') },
    'OWNER = "late"\nINHERIT += "strict"',
  );
  made.write(
    "classes/strict.bbclass",
    `do_deploy:append() {\n[ ! -e file ] || [ ! -e \${DEPLOY_DIR}/file ]\n}
addhandler drop_stale
drop_stale[eventmask] = "bb.event.StaleSetSceneTasks"
python drop_stale() {
    for stamp in sum(e.tasks.values(), []):
        os.remove(stamp)
        bb.utils.remove(d.expand("\${DEPLOY_DIR}/file"))
}
`,
  );
  const only = await rig.startAgent(["--labels", "only=one"]);
  await made.build(rig.access, "--label", "only=one", "late");
  made.configure('OWNER = "early"');
  expect((await made.build(rig.access, "--label", "only=one", "late")).recipes("do_compile", "ran")).toEqual([]);
  expect(made.read("tmp/manifests/early.do_deploy")).toContain("file");
  await only.stop();
});

test("a shell has the task's files and environment, changes nothing unless asked to, and is its team's alone", async () => {
  const { made, build, shell, mend } = await failedCompiler();
  const bytes = randomBytes(3_000_000);
  expect(shell(["--", "cat"], { input: bytes, encoding: "buffer" }).stdout.equals(bytes)).toBe(true);
  expect(shell([], { input: "pwd; echo problem >&2; touch new || exit 7" })).toMatchObject({
    status: 7,
    stdout: expect.stringMatching(new RegExp(`^${made.at("tmp/work")}/compiler`)),
    stderr: expect.stringMatching(/^problem\n.*Read-only/),
  });
  expect(shell(["--", "no-such-program"]).status).toBe(127);
  const onTerminal = ["-c", "import pty, sys; pty.spawn(sys.argv[1:])", process.execPath, programPath("bakehouse")];
  const typed = spawnSync(
    "python3",
    [...onTerminal, "shell", build, "compiler", "--", "sh", "-c", "test -t 0 && echo $TERM"],
    {
      env: { ...process.env, ...rig.access, TERM: "vt100" },
      encoding: "utf8",
    },
  );
  expect(typed.stdout).toContain("vt100");

  const { secret } = await rig.json(["token", "create", "--team", "other", "--roles", "build,read"]);
  await rig.json(["team", "set", "other", "--trusts", "default"]);
  await rig.json(["team", "set", "default", "--shares-with", "other"]);
  expect(shell(["--", "ls"], { env: { BAKEHOUSE_TOKEN: secret } })).toMatchObject({
    status: 1,
    stderr: expect.stringContaining("no longer kept"),
  });

  expect(shell(["--writable", "--", "touch", "new"]).status).toBe(0);
  expect((await mend()).recipes("do_compile", "ran")).toEqual(["compiler"]);
});

test("a directory over the agent's budget is removed, which costs only time", async () => {
  const small = await rig.startAgent(["--labels", "disk=small", "--keep-work-size", "1K"]);
  const { made } = await failedCompiler("--label", "disk=small");
  const [run] = fs.readdirSync(small.dir).filter((name) => name.startsWith("run-"));
  await expect
    .poll(() => fs.readdirSync(join(small.dir, run)).filter((name) => name.startsWith("kept-")), { timeout: 30_000 })
    .toEqual([]);
  made.configure('MISTAKE = "true"');
  expect((await made.build(rig.access, "--label", "disk=small", "compiler")).recipes("do_compile", "ran")).toEqual([
    "compiler",
  ]);
});
