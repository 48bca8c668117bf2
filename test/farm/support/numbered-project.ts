// Random projects in which each task writes a random number, and the numbers of all that it read.
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import type { Random } from "../../simulation/random.ts";
import type { Project } from "./project.ts";

/** Only do_stage and do_deploy have artifacts. do_export has a setscene variant that always fails. */
const NUMBERS_CLASS = `
deltask fetch unpack prepare_sysroot install
addtask source
addtask compile after do_source
addtask export after do_compile
addtask stage after do_compile before do_build
addtask deploy after do_export do_stage before do_build
addtask export_setscene
do_compile[dirs] = "\${WORKDIR}"

def numbers_file(recipe, task, d):
    places = {
        "do_source": "\${TMPDIR}/work-shared/%s",
        "do_compile": "\${TMPDIR}/work/%s/1.0/compiled",
        "do_export": "\${TMPDIR}/exports/%s",
        "do_stage": "\${COMPONENTS_DIR}/%s/numbers",
        "do_deploy": "\${DEPLOY_DIR}/%s.numbers",
    }
    return d.expand(places[task] % recipe)

def write_numbers(d):
    import uuid

    recipe, task = d.getVar("PN"), "do_" + d.getVar("BB_CURRENTTASK")
    graph = d.getVar("BB_TASKDEPDATA", False)
    (own,) = (each for each in graph.values() if (each.pn, each.taskname) == (recipe, task))
    lines = {"%s:%s %s\\n" % (recipe, task, uuid.uuid4().hex)}
    for below in own.deps:
        with open(numbers_file(graph[below].pn, graph[below].taskname, d)) as file:
            lines.update(file)
    path = numbers_file(recipe, task, d)
    if task in d.getVar("SETSCENE_TASKS").split():
        path = d.expand("\${WORKDIR}/output/%s/%s" % (task, os.path.basename(path)))
    bb.utils.mkdirhier(os.path.dirname(path))
    with open(path, "w") as file:
        file.writelines(sorted(lines))

${["source", "compile", "export", "stage", "deploy"].map((task) => `python do_${task}() {\n    write_numbers(d)\n}`).join("\n")}
`;

const DEPVALID = `
BB_SETSCENE_DEPVALID = "numbers_can_skip"
def numbers_can_skip(task, taskdependees, notneeded, d, log=None):
    return taskdependees[task][1] == "do_export" or setscene_can_skip(task, taskdependees, notneeded, d)
`;

/** Returns the recipes' names. */
export function writeNumberedRecipes(project: Project, random: Random, count: number): string[] {
  project.write("classes/numbers.bbclass", NUMBERS_CLASS);
  // As with OpenEmbedded's do_shared_workdir, no artifact needs a do_export beside it.
  project.append("classes/setscene.bbclass", DEPVALID);
  return Array.from({ length: count }, (_, number) => {
    const lines = ["inherit numbers"];
    // The farm can foresee the one kind of failure, and not the other.
    lines.push(`do_export_setscene() {\n    ${number % 2 ? "exit 1" : "test -z always"}\n}`);
    for (let left = number > 0 ? random.between(1, 2) : 0; left > 0; left--) {
      const lower = `r${random.between(0, number - 1)}:do_${random.pick(["source", "compile", "export", "stage", "stage"])}`;
      lines.push(`do_${random.pick(["compile", "compile", "deploy"])}[depends] += "${lower}"`);
    }
    project.write(`recipes/numbers/r${number}_1.0.bb`, `${lines.join("\n")}\n`);
    return `r${number}`;
  });
}

/** By task, each number that the project's deploy folder holds for it. */
export function deliveredNumbers(project: Project): Record<string, string[]> {
  const folder = join(project.folders.build, "tmp/deploy");
  const files = readdirSync(folder).filter((name) => name.endsWith(".numbers"));
  const numbers: Record<string, string[]> = {};
  for (const line of new Set(files.flatMap((name) => readFileSync(join(folder, name), "utf8").trim().split("\n")))) {
    const [task, number] = line.split(" ");
    numbers[task] = [...(numbers[task] ?? []), number];
  }
  return numbers;
}
