import { join } from "node:path";
import { farmUp } from "../../farm/support/farm-up.ts";
import { Project } from "../../farm/support/project.ts";
import { median } from "../against-bitbake/measure.mjs";
import { RUNS, timed } from "./processes.ts";

const SIDE = 8;
const WAIT_SECONDS = 4;
const IDEAL_SECONDS = SIDE * WAIT_SECONDS;

const twoTasks = `
deltask fetch unpack prepare_sysroot install deploy
addtask stage after do_compile
SETSCENE_TASKS = "do_stage"
do_compile[deptask] = "do_stage"
do_stage() {
    echo "\${PN}" > "\${PN}"
}
`;
const sevenTasks = `
do_install() {
    mkdir "\${D}/lib"
    echo "\${PN}" > "\${D}/lib/\${PN}"
}
`;
const directInputsOnly = `
BB_SETSCENE_DEPVALID = "needs_nothing_below"
def needs_nothing_below(*args):
    return True
`;

interface Shape {
  /** What each recipe has beside its `do_compile`, which waits. */
  readonly recipe: string;
  readonly globalClass?: string;
}

/** All use the example's classes, by which a recipe needs all that lies below it. */
const shapes: Record<string, Shape> = {
  "two tasks a recipe, direct inputs only": { recipe: twoTasks, globalClass: directInputsOnly },
  "two tasks a recipe": { recipe: twoTasks },
  "seven tasks a recipe": { recipe: sevenTasks },
};

const nameOf = (row: number, column: number) => `cell${row}-${column % SIDE}`;

/** Eight rows of eight recipes. Each depends on two of the row before. */
function latticeIn(folder: string, { recipe, globalClass = "" }: Shape): Project {
  const project = new Project(folder);
  project.write("classes/lattice.bbclass", globalClass);
  project.configure('INHERIT += "lattice"');
  for (let cell = 0; cell < SIDE * SIDE; cell++) {
    const [row, column] = [Math.floor(cell / SIDE), cell % SIDE];
    const depends = row > 0 ? `${nameOf(row - 1, column)} ${nameOf(row - 1, column + 1)}` : "";
    const compile = `do_compile() {\n    sleep ${WAIT_SECONDS} # ${project.salt}\n}`;
    project.write(`recipes/lattice/${nameOf(row, column)}_1.0.bb`, `DEPENDS = "${depends}"\n${compile}\n${recipe}`);
  }
  return project;
}

export async function lattice(folder: string): Promise<void> {
  const farm = await farmUp(join(folder, "farm"), [`--agents=${SIDE}`, "--slots=1"]);
  const targets = Array.from({ length: SIDE }, (_, column) => nameOf(SIDE - 1, column));
  try {
    for (const [name, shape] of Object.entries(shapes)) {
      const times = [];
      for (let run = 0; run < RUNS; run++) {
        const project = latticeIn(folder, shape);
        const [seconds, { output }] = await timed(() => project.build(farm.access, ...targets));
        const count = (pattern: RegExp) => output.match(pattern)?.length ?? 0;
        const counts = `${count(/do_compile: Succeeded/g)} waits, ${count(/_setscene: Succeeded/g)} restores`;
        console.log(`${seconds.toFixed(1)} s; ${count(/: Succeeded/g)} tasks, ${counts}`);
        times.push(seconds);
      }
      const ratio = (median(times) / IDEAL_SECONDS).toFixed(2);
      console.log(`${name}: median ${median(times).toFixed(1)} s, ${ratio} times the ideal ${IDEAL_SECONDS} s`);
    }
  } finally {
    await farm.program.stop();
  }
}
