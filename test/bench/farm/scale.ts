import { readFileSync } from "node:fs";
import { join } from "node:path";
import { farmUp } from "../../farm/support/farm-up.ts";
import { Project } from "../../farm/support/project.ts";
import { startNats } from "../../support/services/nats.ts";
import { startS3 } from "../../support/services/s3.ts";
import { mebibytes, timed } from "./processes.ts";

const AGENTS = Number(process.env.AGENTS || 32);
const SIZES = (process.env.TASKS || "1000,10000").split(",").map(Number);
const STEPS = 9;
const MILLISECONDS_IN_A_TICK = 10;

const step = (number: number) => `
addtask step${number} before do_stage ${number > 0 ? `after do_step${number - 1}` : ""}
python do_step${number}() {
    time.sleep(0.1)
}`;

/** Ten tasks: nine that wait, and one that publishes an artifact. */
const RECIPE = `
deltask fetch unpack prepare_sysroot compile install deploy
SETSCENE_TASKS = "do_stage"
${Array.from({ length: STEPS }, (_, number) => step(number)).join("")}
do_step0[deptask] = "do_stage"
do_step0[vardeps] = "NUMBER"
do_stage() {
    echo "\${PN}" > "\${PN}"
}
`;

function cpuMilliseconds(pid: number): number {
  const [user, system] = readFileSync(`/proc/${pid}/stat`, "utf8").split(") ")[1].split(" ").slice(11, 13);
  return (Number(user) + Number(system)) * MILLISECONDS_IN_A_TICK;
}

/** Pairs of recipes, so that even the small graph is wider than the farm. Gives the second of each. */
function writeRecipes(project: Project, count: number): string[] {
  const names = Array.from({ length: count }, (_, number) => `part${number}`);
  for (const [number, name] of names.entries()) {
    project.write(
      `recipes/scale/${name}_1.0.bb`,
      `DEPENDS = "${number % 2 ? names[number - 1] : ""}"\nNUMBER = "${number}"\n${RECIPE}`,
    );
  }
  return names.filter((_, number) => number % 2).map((name) => `${name}:do_stage`);
}

async function measure(folder: string, tasks: number): Promise<void> {
  const [nats, s3] = await Promise.all([startNats([], "jetstream { sync_interval: always }"), startS3()]);
  const flags = [`--agents=${AGENTS}`, "--slots=1", "--lease=300", `--nats=${nats.url}`, `--s3=${s3.url}`];
  const farm = await farmUp(join(folder, `farm-${tasks}`), flags);
  const { pid } = farm.program.child;
  try {
    const project = new Project(folder);
    const targets = writeRecipes(project, tasks / (STEPS + 1));
    const before = { cpu: cpuMilliseconds(pid), memory: mebibytes(pid, "VmRSS") };
    const [seconds, built] = await timed(() => project.build(farm.access, ...targets));
    const ran = built.tasks.filter(({ outcome }) => outcome === "ran");
    const each = (milliseconds: number) => `${(milliseconds / ran.length).toFixed(1)} ms`;
    const mishap = /^WARNING: .*/m.exec(built.output);
    if (mishap || ran.length !== tasks) throw new Error(mishap?.[0] ?? `${ran.length} of ${tasks} tasks ran`);
    console.log(
      `${ran.length} tasks on ${new Set(ran.map(({ agent }) => agent)).size} agents: for each task ${each(seconds * 1000)} of time ` +
        `and ${each(cpuMilliseconds(pid) - before.cpu)} of the coordinator's CPU; ` +
        `its memory went from ${before.memory} MiB to a peak of ${mebibytes(pid, "VmHWM")} MiB`,
    );
  } finally {
    await farm.program.stop();
    await Promise.all([nats.close(), s3.close()]);
  }
}

export async function scale(folder: string): Promise<void> {
  for (const tasks of SIZES) await measure(folder, tasks);
}
