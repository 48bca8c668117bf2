// Compiles Lua in one recipe and in four at once, with the jobserver and without. docs/performance.md has the figures.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { availableParallelism, tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { mebibytesOf, median, processesIn } from "./against-bitbake/measure.mjs";
import { setUp } from "./against-bitbake/workloads.mjs";

const { SOURCES, RUNS } = process.env;
const tarball = SOURCES && readdirSync(SOURCES).find((name) => /^lua.*\.orig\.tar/.test(name));
if (!tarball) {
  console.error("Set SOURCES to the folder of tarballs that docs/conformance.md describes.");
  process.exit(2);
}
const bakehouse = fileURLToPath(new URL("../../dist/bakehouse.js", import.meta.url));
const cwd = mkdtempSync(join(tmpdir(), "bakehouse-bench-"));

const configuration = (setting) => `PN = "\${@bb.parse.vars_from_file(d.getVar('FILE', False), d)[0] or 'none'}"
BBFILES = "\${TOPDIR}/*.bb"
CACHE = "\${TOPDIR}/cache"
STAMP = "\${TOPDIR}/stamps/\${PN}"
T = "\${TOPDIR}/work/\${PN}"
BB_NUMBER_THREADS = "4"
BAKEHOUSE_JOBSERVER = "${setting}"
export PATH
`;
const baseClass = `addtask build
do_build[dirs] = "\${T}"
do_build() {
    tar -xf ${resolve(SOURCES, tarball)} --strip-components=1
    make -j ${availableParallelism()} -C src all
}
`;

function isCompiler(pid) {
  try {
    return readFileSync(`/proc/${pid}/comm`, "utf8") === "cc1\n";
  } catch {
    return false;
  }
}

async function build(count, setting) {
  const names = Array.from({ length: count }, (_, number) => `lua${number}`);
  const files = { "conf/bitbake.conf": configuration(setting), "classes/base.bbclass": baseClass };
  setUp(cwd, { files: { ...files, ...Object.fromEntries(names.map((name) => [`${name}.bb`, ""])) } });
  let [compilers, memory] = [0, 0];
  const sampler = setInterval(() => {
    const pids = processesIn(cwd);
    compilers = Math.max(compilers, pids.filter(isCompiler).length);
    memory = Math.max(
      memory,
      pids.map(mebibytesOf).reduce((sum, each) => sum + each, 0),
    );
  }, 200);
  const start = performance.now();
  const env = { PATH: process.env.PATH, BBPATH: cwd };
  const child = spawn(process.execPath, [bakehouse, "build", ...names], { cwd, env, stdio: ["ignore", "ignore", 2] });
  const [status] = await once(child, "exit");
  clearInterval(sampler);
  if (status !== 0) throw new Error("The build failed");
  return { seconds: (performance.now() - start) / 1000, compilers, memory };
}

try {
  console.log("| recipes | jobserver | seconds | most compilers at once | peak MiB |\n| --- | --- | --- | --- | --- |");
  for (const count of [4, 1]) {
    const runs = [[], []];
    for (let run = 0; run < Number(RUNS || 3); run++)
      for (const setting of [0, 1]) runs[setting].push(await build(count, setting));
    for (const [setting, all] of runs.entries()) {
      const [seconds, memory] = ["seconds", "memory"].map((key) => median(all.map((run) => run[key])));
      const compilers = Math.max(...all.map((run) => run.compilers));
      console.log(
        `| ${count} | ${setting ? "on" : "off"} | ${seconds.toFixed(1)} | ${compilers} | ${memory.toFixed(0)} |`,
      );
    }
  }
} finally {
  rmSync(cwd, { recursive: true, force: true });
}
