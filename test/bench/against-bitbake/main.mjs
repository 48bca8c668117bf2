// Runs BitBake and Bakehouse in turn on the same work, and prints medians, ratios and peak memory.
// docs/performance.md lists the settings.

import { execFileSync } from "node:child_process";
import { cpSync, mkdtempSync, rmSync } from "node:fs";
import { cpus, homedir, tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { startFarm } from "./farm.mjs";
import { measure, median } from "./measure.mjs";
import { metaOffline, planning, prepare, setUp, tinyRecipes } from "./workloads.mjs";

const { REFERENCE, SOURCES, ONLY, RUNS, MEMORY, TOOLS } = process.env;
if (!REFERENCE || process.getuid() === 0) {
  console.error(
    "Run this as an ordinary user, with REFERENCE naming the checkouts that docs/conformance.md describes.",
  );
  process.exit(2);
}
/** A step of a few seconds is noisy, and cheap to repeat. */
const turnsOfShortStep = 5;
const reference = resolve(REFERENCE);
const scratch = mkdtempSync(join(tmpdir(), "bakehouse-bench-"));
const bakehouse = fileURLToPath(new URL("../../../dist/bakehouse.js", import.meta.url));
const offlineLayer = fileURLToPath(new URL("../../layers/meta-offline-scarthgap", import.meta.url));

/** BitBake keeps byte code and parser tables beside its source, so it gets a writable copy, warmed once. */
const copies = new Map();
function bitbakeOf(release) {
  const folder = join(scratch, `bitbake-${release}`);
  if (!copies.has(release)) {
    for (const part of ["bin", "lib"])
      cpSync(join(reference, release, "bitbake", part), join(folder, part), { recursive: true });
    execFileSync("python3", ["-c", "import bb.cooker, bb.main, bb.pysh.pyshyacc"], { cwd: join(folder, "lib") });
    copies.set(release, join(folder, "bin/bitbake"));
  }
  return copies.get(release);
}

const medians = (samples) => ({
  seconds: median(samples.map(({ seconds }) => seconds)),
  memory: median(samples.map(({ memory }) => memory)),
});

async function runSteps(workload, tool, watchMemory) {
  const cwd = join(scratch, "build");
  const scripts = join(reference, workload.release, "oe-core/scripts");
  const env = { PATH: `${scripts}:${process.env.PATH}`, HOME: homedir(), LANG: "en_US.UTF-8", BBPATH: cwd };
  const command = tool === "bitbake" ? [bitbakeOf(workload.release)] : [process.execPath, bakehouse, "build"];
  setUp(cwd, workload);
  const farm = workload.onFarm && tool === "bakehouse" && (await startFarm(bakehouse, join(scratch, "farm"), env));
  const figures = [];
  try {
    for (const step of watchMemory ? workload.steps.slice(0, workload.weighedSteps) : workload.steps) {
      const samples = [];
      for (let turn = 0; turn < (step.isShort && !watchMemory ? turnsOfShortStep : 1); turn++) {
        prepare(cwd, step, turn, tool);
        const period = watchMemory ? 50 : workload.isWeighedWhileTimed && 1000;
        samples.push(await measure([...command, ...step.args], { cwd, env: { ...env, ...farm?.access } }, period));
      }
      figures.push(medians(samples));
    }
  } finally {
    if (farm) await farm.stop();
  }
  return figures;
}

/** For each tool, the median seconds and the peak memory of each step. */
async function compare(workload, tools) {
  const runs = new Map(tools.map((tool) => [tool, []]));
  for (let run = 0; run < (workload.runs ?? Number(RUNS || 3)); run++) {
    for (const tool of tools) runs.get(tool).push(await runSteps(workload, tool, false));
  }
  const results = {};
  for (const tool of tools) {
    const weighed = MEMORY === "0" || !workload.weighedSteps ? [] : await runSteps(workload, tool, true);
    results[tool] = workload.steps.map((_, step) => ({
      ...medians(runs.get(tool).map((figures) => figures[step])),
      ...(weighed[step] && { memory: weighed[step].memory }),
    }));
  }
  return results;
}

const shown = (figure, digits) => (Number.isFinite(figure) ? figure.toFixed(digits) : "-");
const row = (...cells) => console.log(`| ${cells.join(" | ")} |`);
const workloads = [
  planning("scarthgap", reference),
  planning("wrynose", reference),
  tinyRecipes(40, reference, offlineLayer),
  { ...tinyRecipes(40, reference, offlineLayer, true), bitbakeAsIn: "tiny-40" },
  { ...tinyRecipes(400, reference, offlineLayer), tools: ["bakehouse"], runs: 1 },
  ...(SOURCES ? [metaOffline(reference, offlineLayer, resolve(SOURCES))] : []),
].filter(({ name }) => new RegExp(ONLY || "").test(name));

try {
  console.log(`${cpus().length} x ${cpus()[0].model}, Node ${process.version}, median of ${RUNS || 3}`);
  if (!SOURCES) console.log("meta-offline is left out: set SOURCES");
  row("work", "BitBake s", "Bakehouse s", "ratio", "BitBake MiB", "Bakehouse MiB");
  row(...Array(6).fill("---"));
  const [ours, bitbakes] = [{}, {}];
  for (const workload of workloads) {
    const bitbake = bitbakes[workload.bitbakeAsIn];
    const tools = workload.tools ?? (TOOLS || "bitbake bakehouse").split(" ");
    const results = {
      bitbake,
      ...(await compare(workload, bitbake ? tools.filter((tool) => tool !== "bitbake") : tools)),
    };
    [ours[workload.name], bitbakes[workload.name]] = [results.bakehouse, results.bitbake];
    for (const [index, step] of workload.steps.entries()) {
      const [theirs, mine] = [results.bitbake?.[index] ?? {}, results.bakehouse?.[index] ?? {}];
      const times = [shown(theirs.seconds, 2), shown(mine.seconds, 2), shown(theirs.seconds / mine.seconds, 1)];
      const memory = [shown(theirs.memory, 0), shown(mine.memory, 0)];
      row(`${workload.name}: ${step.name}`, ...times, ...memory);
    }
  }
  for (const [index, large] of ours["tiny-40"] ? (ours["tiny-400"]?.entries() ?? []) : []) {
    const small = ours["tiny-40"][index];
    const growth = `time ${shown(large.seconds / small.seconds, 1)}x, memory ${shown(large.memory / small.memory, 1)}x`;
    console.log(`400 recipes against 40, ${index === 0 ? "from nothing" : "from sstate"}: ${growth}`);
  }
} finally {
  rmSync(scratch, { recursive: true, force: true });
}
