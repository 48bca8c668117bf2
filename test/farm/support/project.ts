import { execFileSync } from "node:child_process";
import { randomUUID } from "node:crypto";
import { appendFileSync, existsSync, mkdirSync, mkdtempSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import type { TaskReport } from "../../../engine/contracts.ts";
import { copyExample, type ExampleCopy } from "../../support/example.ts";
import type { Gate } from "./gate.ts";
import { Program } from "./program.ts";

const GATE_CLASS = `
do_compile[prefuncs] += "pass_gate"
do_compile[network] = "1"
do_compile[vardeps] += "SALT"
pass_gate[vardepsexclude] = "GATE"
python pass_gate() {
    import urllib.request

    bb.plain(d.expand("\${PN} is before the gate"))
    urllib.request.urlopen(d.expand("\${GATE}/\${PN}")).read()
    bb.plain(d.expand("\${PN} is past the gate"))
}
`;

export interface Built {
  readonly exitCode: number | null;
  readonly output: string;
  readonly tasks: TaskReport[];
  /** The recipes whose `task` had this outcome, sorted. */
  recipes(task: string, outcome: string): string[];
}

export type Access = Record<string, string>;

/** A copy of the example whose compiles call a gate, if one is given. Of those, only copies with one salt share their hashes. */
export class Project {
  readonly folders: ExampleCopy;
  readonly folder: string;

  constructor(
    parent: string,
    gate?: Gate,
    readonly salt: string = randomUUID(),
  ) {
    this.folder = mkdtempSync(join(parent, "project-"));
    this.folders = copyExample(this.folder);
    if (!gate) return;
    this.write("classes/gate.bbclass", GATE_CLASS);
    this.configure(`INHERIT += "gate"\nGATE = "${gate.url}"\nSALT = "${salt}"`);
  }

  /** `path` is in the layer. */
  write(path: string, text: string): void {
    mkdirSync(dirname(join(this.folders.layer, path)), { recursive: true });
    writeFileSync(join(this.folders.layer, path), text);
  }

  append(path: string, text: string): void {
    appendFileSync(join(this.folders.layer, path), `${text}\n`);
  }

  configure(text: string): void {
    appendFileSync(join(this.folders.build, "conf/local.conf"), `${text}\n`);
  }

  start(access: Access, ...args: string[]): { client: Program; done: Promise<Built> } {
    const report = join(this.folder, `report-${randomUUID()}.json`);
    const client = new Program(["build", "--report", report, ...args], { cwd: this.folders.build, env: access });
    const done = client.exited.then((exitCode): Built => {
      // A client that is killed leaves the file empty.
      const text = existsSync(report) ? readFileSync(report, "utf8") : "";
      const tasks: TaskReport[] = text ? JSON.parse(text).tasks : [];
      const recipes = (task: string, outcome: string) =>
        tasks
          .filter((entry) => entry.task === task && entry.outcome === outcome)
          .map((entry) => entry.recipe)
          .sort();
      return { exitCode, output: client.output, tasks, recipes };
    });
    return { client, done };
  }

  /** Throws unless the build succeeds. */
  async build(access: Access, ...args: string[]): Promise<Built> {
    return succeeded(await this.start(access, ...args).done);
  }

  /** Runs a program that the build has left. */
  run(program: string, ...args: string[]): string {
    return execFileSync(join(this.folders.programs, program), args, { encoding: "utf8" });
  }
}

export function succeeded(built: Built): Built {
  if (built.exitCode !== 0) throw new Error(`The build exited with ${built.exitCode}:\n${built.output}`);
  return built;
}
