import { execFileSync } from "node:child_process";
import { mkdtempSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { cpuLimit } from "../../agent/memory/control-group.ts";
import { mostAtOnce } from "../support/counted-jobs.ts";
import { Rig } from "./rig.ts";

const rig = new Rig(["--lease", "120", "--planner-idle", "0"]);

async function agentWith(...args: string[]) {
  const agent = await rig.startAgent(args);
  onTestFinished(() => agent.stop());
  return agent;
}

test("a nearly full agent works while it is alone, and is passed over once another has room", async () => {
  await agentWith("--name", "full", "--min-free-disk", "999T");
  const states = async () => (await rig.run(["agents"])).output;
  expect(await states()).toMatch(/^full +idle .* [\d.]+ [MGT]iB$/m);
  await agentWith("--name", "roomy", "--min-free-disk", "1M");
  expect(await states()).toMatch(/^full +low-disk/m);
  const project = rig.project({ a: "do_build() {\n :\n}", b: "do_build() {\n :\n}" });
  const { exitCode, output } = await project.build("a", "b");
  expect(exitCode, output).toBe(0);
  expect(output.match(/\) on \S+/g)).toEqual([") on roomy", ") on roomy"]);
});

test("the builds on one agent share its cores", async () => {
  await agentWith("--name", "shared", "--min-free-disk", "1M");
  const cores = cpuLimit();
  const task = (salt) => `do_build[dirs] = "\${DEPLOY_DIR} \${T}"
do_build[prefuncs] = "wait_for_other"
do_build[network] = "1"
python wait_for_other() {
    pass_gate(d)
}
do_build() {
    printf 'job%%:\\n\\t@%s\\n' 'date +%s%N+ >> \${DEPLOY_DIR}/log; sleep 0.5; date +%s%N- >> \${DEPLOY_DIR}/log' > Makefile
    make -j 999 $(seq -f job%g ${cores + 2}) SALT=${salt}
}`;
  const names = ["first", "second"];
  const projects = names.map((name) => rig.project({ [name]: task(name) }));
  for (const name of names) rig.gate.hold(name);
  const builds = projects.map((project, at) => project.build(names[at]));
  for (const name of names) await rig.gate.reached(name);
  for (const name of names) rig.gate.release(name);
  for (const { exitCode, output } of await Promise.all(builds)) expect(exitCode, output).toBe(0);
  const marks = projects.flatMap((project) => project.deployed("log").trim().split("\n")).sort();
  expect(marks).toHaveLength(4 * (cores + 2));
  expect(mostAtOnce(marks.map((mark) => mark.at(-1)).join("\n"))).toBe(cores);
});

// Only root can mount the small disk.
test.skipIf(process.getuid() !== 0)("a task that fills its agent's disk runs again on another", async () => {
  const small = mkdtempSync(join(rig.folder, "small-"));
  execFileSync("mount", ["-t", "tmpfs", "-o", "size=200m,mode=755", "small", small]);
  onTestFinished(() => void execFileSync("umount", ["--lazy", small]));
  await agentWith("--name", "small", "--dir", small);
  const task =
    'do_build[network] = "1"\npython do_build() {\n    pass_gate(d)\n    open("big", "wb").write(bytes(1 << 20))\n}';
  rig.gate.hold("big");
  const built = rig.project({ big: task }).build("big");
  await rig.gate.reached("big");
  await agentWith("--name", "large", "--min-free-disk", "1M");
  expect(() => writeFileSync(join(small, "filler"), Buffer.alloc(200 * 1024 ** 2))).toThrow("ENOSPC");
  rig.gate.release("big");
  const { exitCode, output } = await built;
  expect(exitCode, output).toBe(0);
  expect(output).toMatch(/on small[\s\S]*on large/);
});
