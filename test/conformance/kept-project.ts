import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { packageRoot, programPath } from "../../engine/installation.ts";
import { bitbakeCopy, kept, type Outcome, type Release, referenceFolder, run, scratchFolder } from "./reference.ts";

const ourPrograms = join(packageRoot, "engine/python/bin");

type Files = Readonly<Record<string, string>>;

/** A build directory that both tools run in. It stays under `RESULTS`, if that is set. */
export class KeptProject {
  readonly folder: string;
  readonly environment: Record<string, string>;

  constructor(
    readonly release: Release,
    name: string,
    private readonly files: Files,
  ) {
    this.folder = join(process.env.RESULTS ?? scratchFolder(), `${name}-${release.name}`);
    this.environment = {
      PATH: [ourPrograms, process.env.PATH].join(":"),
      HOME: this.folder,
      PWD: this.folder,
      LANG: "en_US.UTF-8",
    };
    this.restore();
  }

  /** Undoes what a command has changed in the files. */
  restore(): void {
    for (const [name, text] of Object.entries(this.files)) {
      const file = join(this.folder, name);
      mkdirSync(dirname(file), { recursive: true });
      if (!existsSync(file) || readFileSync(file, "utf8") !== text) writeFileSync(file, text);
    }
  }

  /** `command` starts with one of BitBake's programs, or with a Python script of ours. */
  async bitbake([program = "", ...args]: readonly string[], input = ""): Promise<Outcome & { layerList: string }> {
    const isScript = program.endsWith(".py");
    return kept([this.folder, this.files, isScript ? readFileSync(program, "utf8") : program, args, input], () => {
      const copy = bitbakeCopy(this.release);
      const variables = [`PYTHONPATH=${copy}/lib`, `PATH=${copy}/bin:${process.env.PATH}`];
      return this.run([...variables, "python3", isScript ? program : join(copy, "bin", program), ...args], input);
    });
  }

  bakehouse(args: readonly string[], input = ""): Promise<Outcome & { layerList: string }> {
    return this.run(
      [`BAKEHOUSE_DIALECT=${this.release.dialect}`, process.execPath, programPath("bakehouse"), ...args],
      input,
    );
  }

  private async run(command: readonly string[], input: string): Promise<Outcome & { layerList: string }> {
    const variables = Object.entries(this.environment).map(([name, value]) => `${name}=${value}`);
    const outcome = await run(["env", "-i", ...variables, ...command], { cwd: this.folder, input });
    const file = join(this.folder, "conf/bblayers.conf");
    const layerList = existsSync(file) ? readFileSync(file, "utf8") : "";
    this.restore();
    return { ...outcome, layerList };
  }
}

export function openEmbeddedProject(release: Release, name = "openembedded", more: Files = {}): KeptProject {
  return new KeptProject(release, name, {
    "conf/bblayers.conf": `LCONF_VERSION = "7"\nBBPATH = "\${TOPDIR}"\nBBLAYERS = "${referenceFolder(release.name, "oe-core/meta")}"\n`,
    "conf/local.conf": `MACHINE = "qemux86-64"
BB_NO_NETWORK = "1"
CONNECTIVITY_CHECK_URIS = ""
CONF_VERSION = "2"
BBFILES += "\${TOPDIR}/appends/*.bbappend"
`,
    // Nothing is built, so any user and any host will do.
    "conf/sanity.conf": "",
    ...more,
  });
}
