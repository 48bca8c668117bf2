import { mkdtempSync, readdirSync, readFileSync, rmSync, statSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, beforeAll, expect, test, vi } from "vitest";
import { type EmbeddedFarm, farmUp } from "./support/farm-up.ts";
import { Project } from "./support/project.ts";

const folder = mkdtempSync(join(tmpdir(), "bakehouse-effects-"));
let farm: EmbeddedFarm;
beforeAll(async () => {
  farm = await farmUp(join(folder, "farm"), ["--agents", "3", "--slots", "2"]);
});
afterAll(async () => {
  await farm?.program.stop();
  rmSync(folder, { recursive: true, force: true });
});

const BARE = `deltask fetch unpack prepare_sysroot compile install stage
SHARED = "\${TMPDIR}/shared"
addtask deploy before do_build
do_deploy() {
    :
}
`;

/** Each recipe is given as its tasks' scripts, and `lines` for the rest. */
async function build(recipes, configuration = "", files = {}, targets = Object.keys(recipes)) {
  const project = new Project(folder);
  project.configure(
    `BAKEHOUSE_SCATTER = "1"\ndo_deploy[vardeps] += "SALT"\nSALT = "${project.salt}"\n${configuration}`,
  );
  for (const [name, { lines = "", ...tasks }] of Object.entries(recipes)) {
    const bodies = Object.entries(tasks).map(([task, script]) => `do_${task}() {\n${script}\n}\naddtask ${task}`);
    project.write(`recipes/effects/${name}_1.0.bb`, [BARE, ...bodies, lines, ""].join("\n"));
  }
  for (const [path, text] of Object.entries(files)) project.write(path, text);
  return buildIn(project, targets);
}

async function buildIn(project, targets) {
  const built = await project.build(farm.access, ...targets);
  const deploy = join(project.folders.build, "tmp/deploy");
  return {
    ...built,
    project,
    deployed: Object.fromEntries(readdirSync(deploy).map((name) => [name, readFileSync(join(deploy, name), "latin1")])),
    agentOf: (recipe, task) => built.tasks.find((each) => each.recipe === recipe && each.task === `do_${task}`).agent,
    repeated: built.tasks.filter(({ repeats }) => repeats).map(({ recipe, task }) => `${recipe}:${task}`),
  };
}

const listing = (name) => `(cd \${TMPDIR}
find shared work/source/1.0/private \\( -type f -printf '%p %m %n %s %b %T@ ' -exec cksum {} \\; \\) -o -printf '%p %y %m %l\\n'
) | sort > ${name}`;

test("a reader on another agent finds all that tasks without an artifact wrote, as they left it", async () => {
  const { deployed, agentOf, repeated, output } = await build({
    source: {
      first: `mkdir -p \${SHARED}/old/deep \${SHARED}/gone \${WORKDIR}/private; cd \${SHARED}
        cat /proc/sys/kernel/random/uuid | tee old/deep/key gone/file changed mode time target > \${WORKDIR}/private/key
        ln -s target link; echo one > log; echo x > becomes-folder; mkdir becomes-file
        echo early > \${WORKDIR}/private/linked; ln \${WORKDIR}/private/linked linked`,
      second: `cd \${SHARED}; mv old new; rm -r gone; sed -i s/-/+/ changed; chmod 700 mode; touch -d @1700000000 time
        echo late > \${WORKDIR}/private/linked; echo through > link; echo two >> log; echo : >> script; chmod +x script; rm becomes-folder; mkdir becomes-folder; rmdir becomes-file; : > becomes-file
        echo a > "$(printf 'caf\\351 \\n-x')"; ln new/deep/key hard; mkfifo pipe; truncate -s 50M holes; ln -s /none dangling
        mkdir closed; echo in > closed/file; chmod 555 closed; (sleep 0.1; echo late > background) & wait`,
      deploy: listing("there"),
      lines: "addtask second after do_first before do_deploy",
    },
    reader: { deploy: listing("here"), lines: 'do_deploy[depends] = "source:do_second"' },
  });
  expect(agentOf("reader", "deploy"), output).not.toBe(agentOf("source", "second"));
  expect(deployed.here).toContain("shared/new/deep/key");
  expect([deployed.here, repeated]).toEqual([deployed.there, []]);
});

test("a nostamp task that all depend on runs once, and what its readers append comes together", async () => {
  const check = {
    check: "echo ${PN} $(cat ${SHARED}/database) >> ${SHARED}/summary",
    lines: 'do_check[depends] = "database:do_update"\ndo_check[nostamp] = "1"\ndo_check[lockfiles] = "${SHARED}/lock"',
  };
  const { deployed, agentOf, repeated, output } = await build({
    database: {
      update: "mkdir -p ${SHARED}; cat /proc/sys/kernel/random/uuid > ${SHARED}/database",
      lines: 'do_update[nostamp] = "1"',
    },
    a: check,
    b: check,
    c: check,
    image: {
      deploy: "sort ${SHARED}/summary > summary",
      lines: 'do_deploy[depends] = "a:do_check b:do_check c:do_check"',
    },
  });
  expect(deployed.summary).toMatch(/^a (\S+)\nb \1\nc \1\n$/);
  expect(
    new Set([agentOf("database", "update"), ...["a", "b", "c"].map((name) => agentOf(name, "check"))]).size,
    output,
  ).toBeGreaterThan(1);
  expect(repeated).toEqual([]);
});

test("tasks that rewrite one file are brought to one agent", async () => {
  const writer = {
    add: "mkdir -p ${SHARED}; touch ${SHARED}/list; (cat ${SHARED}/list; echo ${PN}) | sort > ${SHARED}/new; mv ${SHARED}/new ${SHARED}/list; mkdir -p ${DEPLOY_DIR}; touch ${DEPLOY_DIR}/$(cat /proc/sys/kernel/random/uuid).cert",
    lines: 'do_add[lockfiles] = "${TMPDIR}/list.lock"\naddtask add after do_deploy',
  };
  const { deployed, output } = await build({
    a: writer,
    b: writer,
    reader: { deploy: "cp ${SHARED}/list .", lines: 'do_deploy[depends] = "a:do_add b:do_add"' },
  });
  expect(deployed.list).toBe("a\nb\n");
  expect(
    Object.keys(deployed).filter((name) => name.endsWith(".cert")),
    output,
  ).toHaveLength(2);
  expect(output).toMatch(/stay on its agent, because \S+do_add has written \S+shared\/list too/);
});

test("what a handler of BuildStarted writes is the same on every agent", async () => {
  const copy = { deploy: "cp ${TMPDIR}/parent-build ${PN}" };
  const project = { a: copy, b: copy, c: copy, d: copy };
  const { deployed, agentOf } = await build(project, 'INHERIT += "parent"', {
    "classes/parent.bbclass": `addhandler name_build
name_build[eventmask] = "bb.event.BuildStarted"
python name_build() {
    import uuid
    with open(d.expand("\${TMPDIR}/parent-build"), "w") as file:
        file.write(uuid.uuid4().hex)
}
`,
  });
  expect(new Set(Object.keys(project).map((name) => agentOf(name, "deploy"))).size).toBeGreaterThan(1);
  expect(new Set(Object.values(deployed)).size).toBe(1);
});

test("a new reader of a compile gets one run of it with the readers that were built before", async () => {
  const module = { deploy: "cp ${SHARED}/key ${PN}", lines: 'do_deploy[depends] = "kernel:do_compile"' };
  const kernel = {
    compile:
      "mkdir -p ${SHARED}; cat /proc/sys/kernel/random/uuid > ${SHARED}/key; head -c 1M /dev/urandom > ${SHARED}/tree",
    deploy: module.deploy,
    lines: 'addtask compile before do_deploy\ndo_compile[dirs] = "${WORKDIR}"',
  };
  const first = await build({ kernel, a: module, b: module, c: module, d: module }, "", {}, ["kernel", "a"]);
  const kept = await buildIn(first.project, ["d:do_deploy"]);
  expect(kept.deployed).toEqual({ ...first.deployed, d: first.deployed.kernel });

  const loseKeptFolders = () => rmSync(join(first.project.folders.build, "tmp/bakehouse-held.json"));
  loseKeptFolders();
  const { deployed, output: second } = await buildIn(first.project, ["kernel", "a", "b", "d"]);
  expect(second).not.toContain("from the earlier run");
  expect(Object.keys(deployed)).toEqual(["a", "b", "d", "kernel"]);
  expect(new Set(Object.values(deployed)).size).toBe(1);

  loseKeptFolders();
  const { output } = await buildIn(first.project, ["c:do_deploy"]);
  expect(output).toContain("ran kernel:do_compile again, and this directory keeps do_deploy from the earlier run");

  // Effects serve one build, and leave the store with it.
  const store = join(folder, "farm/store");
  const isLarge = (name) => statSync(join(store, name), { throwIfNoEntry: false })?.size > 1024 ** 2;
  await vi.waitFor(() => expect(readdirSync(store, { recursive: true }).filter(isLarge)).toEqual([]), 60_000);
});

test("a late copy of a file does not undo what a later task did to it", async () => {
  const { deployed } = await build({
    firmware: {
      image: "mkdir -p ${DEPLOY_DIR}; cd ${DEPLOY_DIR}; echo unsigned > image; echo secret > key",
      sign: "cd ${DEPLOY_DIR}; echo signed > image; rm key",
      lines: "addtask sign after do_image before do_deploy",
    },
    notes: { lines: 'do_deploy[depends] = "firmware:do_image firmware:do_deploy"' },
  });
  expect(deployed).toEqual({ image: "signed\n" });
});

test("a file that unrelated tasks deploy differently on two agents fails the build, which names it", async () => {
  const writer = {
    list: "mkdir -p ${DEPLOY_DIR}; echo ${PN} >> ${DEPLOY_DIR}/list",
    lines: "addtask list before do_build",
  };
  await expect(build({ a: writer, b: writer, c: writer })).rejects.toThrow(/deploy\/list was written differently/);
});

test("a folder that a task found, and would have made, is there for its reader", async () => {
  const { agentOf, output } = await build({
    setup: { deploy: "mkdir ${SHARED}", setup: "mkdir -p ${SHARED}", lines: "addtask setup after do_deploy" },
    reader: { deploy: "test -d ${SHARED}", lines: 'do_deploy[depends] = "setup:do_setup"' },
  });
  expect(agentOf("reader", "deploy"), output).not.toBe(agentOf("setup", "setup"));
});
