import { spawn } from "node:child_process";
import { once } from "node:events";
import * as fs from "node:fs";
import { dirname, join } from "node:path";
import { text } from "node:stream/consumers";
import { packageRoot, programPath } from "../../../engine/installation.ts";
import { referenceFolder } from "../reference-folder.ts";
import { account, cacheRoot, compiledBitbake, handOver } from "../results-folder.ts";
import type { PlanningCase } from "./cases.ts";

const recorder = fs.readFileSync(join(packageRoot, "test/conformance/probes/record_plan.bbclass"), "utf8");

function filesOf({ bitbake, layers, files, unsigned, unrecorded }: PlanningCase): Record<string, string> {
  // Before a folder is made for a case that cannot run.
  referenceFolder(bitbake);
  if (unsigned) return files;
  const list = layers?.map((layer) => referenceFolder(layer)).join(" ");
  const layerList = `LCONF_VERSION = "7"\nBBPATH = "\${TOPDIR}"\nBBLAYERS = "${list}"\n`;
  const all = { ...files, ...(list && { "conf/bblayers.conf": layerList + (files["conf/bblayers.conf"] ?? "") }) };
  if (unrecorded) return all;
  const local = `${files["conf/local.conf"] ?? ""}\nINHERIT += "record_plan"\n`;
  return { ...all, "conf/local.conf": local, "classes/record_plan.bbclass": recorder };
}

/** Results hold only for the very files that they were made from. */
function findHome(name: string, files: Record<string, string>): string | undefined {
  fs.mkdirSync(cacheRoot, { recursive: true });
  const holds = (path: string, content: string) =>
    fs.existsSync(path) && fs.readFileSync(path, "utf8").endsWith(content);
  return fs
    .readdirSync(cacheRoot)
    .filter((folder) => folder.startsWith(`${name}-`))
    .map((folder) => join(cacheRoot, folder))
    .find((home) => Object.entries(files).every(([file, content]) => holds(join(home, "build", file), content)));
}

export interface Printed {
  readonly status: number | null;
  readonly output: string;
}

/** The build folder of a case. Both tools use the same one, because some hashes hold its path. */
export class BuildFolder {
  readonly home: string;
  readonly path: string;

  constructor(readonly definition: PlanningCase) {
    const files = filesOf(definition);
    const known = findHome(definition.name, files);
    this.home = known ?? fs.mkdtempSync(join(cacheRoot, `${definition.name}-`));
    this.path = join(this.home, "build");
    if (known) return;
    if (definition.copyOf) {
      const filter = (path: string) => path !== referenceFolder(definition.bitbake);
      fs.cpSync(referenceFolder(definition.copyOf), this.path, { recursive: true, filter });
    }
    for (const [name, content] of Object.entries(files)) {
      fs.mkdirSync(dirname(join(this.path, name)), { recursive: true });
      fs.appendFileSync(join(this.path, name), content);
    }
    handOver(this.home);
  }

  /** Runs a program of BitBake's `bin`. */
  bitbake(args: readonly string[], program = "bitbake"): Promise<Printed> {
    return this.run([program, ...args], join(compiledBitbake(this.definition.bitbake), "bin"));
  }

  bakehouse(args: readonly string[]): Promise<Printed> {
    return this.node([programPath("bakehouse"), "build", ...args]);
  }

  node(args: readonly string[]): Promise<Printed> {
    return this.run([process.execPath, ...args], join(packageRoot, "engine/python/bin"));
  }

  /** The text of a file that a command wrote, which is then removed. Empty if there is none. */
  take(name: string): string {
    const path = join(this.path, name);
    const content = fs.existsSync(path) ? fs.readFileSync(path, "utf8") : "";
    fs.rmSync(path, { force: true });
    return content;
  }

  /** What `make` gave the first time that it was asked for under this key. */
  async kept<Result>(key: string, make: () => Promise<Result>): Promise<Result> {
    const file = join(this.home, "results", `${encodeURIComponent(key).slice(-200)}.json`);
    if (!fs.existsSync(file)) {
      const result = JSON.stringify(await make());
      fs.mkdirSync(dirname(file), { recursive: true });
      fs.writeFileSync(`${file}.partial`, result);
      fs.renameSync(`${file}.partial`, file);
    }
    return JSON.parse(fs.readFileSync(file, "utf8"));
  }

  private async run([program = "", ...args]: readonly string[], bin: string): Promise<Printed> {
    const env = {
      PATH: `${bin}:/usr/bin:/bin:${dirname(process.execPath)}`,
      HOME: this.home,
      LC_ALL: "en_US.UTF-8",
      BBPATH: this.path,
      BUILDDIR: this.path,
      BAKEHOUSE_DIALECT: this.definition.dialect,
      ...this.definition.environment?.(),
    };
    const child = spawn(program, args, { cwd: this.path, env, stdio: ["ignore", "pipe", "pipe"], ...account() });
    const [stdout, stderr, [status]] = await Promise.all([
      text(child.stdout),
      text(child.stderr),
      once(child, "close"),
    ]);
    return { status, output: stdout + stderr };
  }
}
