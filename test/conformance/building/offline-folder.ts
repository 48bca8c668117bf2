import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { createHash } from "node:crypto";
import { once } from "node:events";
import * as fs from "node:fs";
import { dirname, join } from "node:path";
import { packageRoot } from "../../../engine/installation.ts";
import { offline } from "../planning/cases.ts";
import { type Release, referenceFolder, sourcesFolder } from "../reference-folder.ts";
import { account, cacheRoot, claim, compiledBitbake, handOver } from "../results-folder.ts";

const root = join(cacheRoot, "offline");

export const targetsOf = {
  dunfell: "speaker phrase",
  kirkstone: "speaker phrase",
  scarthgap: "greeter lua lz4 busybox",
  wrynose: "offline-image greeter lua lz4 busybox",
};

/** The layer needs none of OpenEmbedded's recipes, and parsing them is most of a short scenario's time. */
export const ownRecipesOnly = 'BBMASK += "/meta/recipes-"\nBBFILE_PATTERN_IGNORE_EMPTY_core = "1"\n';

const hasSmallLayer = ({ name }: Release): boolean => name === "dunfell" || name === "kirkstone";

export function layerOf(release: Release): string {
  return join(packageRoot, `test/layers/meta-offline-${hasSmallLayer(release) ? "small" : release.name}`);
}

export function localSettings(): string {
  const sources = sourcesFolder();
  const settings = { MACHINE: "qemux86-64", DISTRO: "offline", BB_NO_NETWORK: "1", CONF_VERSION: "2" };
  return Object.entries({ ...settings, PREMIRRORS: `https://sources.invalid/.* file://${sources}/` })
    .map(([name, value]) => `${name} = "${value}"\n`)
    .join("");
}

/** A build folder of meta-offline. It stays after the run, for a look at what went wrong. */
export class OfflineFolder {
  readonly path: string;

  constructor(
    readonly release: Release,
    name: string,
  ) {
    this.path = join(root, name ? `${release.name}-${name}` : release.name);
  }

  /** Empties it, and configures it with these lines in `local.conf`. */
  reset(local = ""): this {
    const layers = `${referenceFolder(this.release.name, "oe-core/meta")} ${layerOf(this.release)}`;
    fs.rmSync(this.path, { recursive: true, force: true });
    this.write("conf/bblayers.conf", `LCONF_VERSION = "7"\nBBPATH = "\${TOPDIR}"\nBBLAYERS = "${layers}"\n`);
    const small = `${offline(this.release.name)}MACHINE = "qemux86-64"\nDISTRO = "offline"\n${ownRecipesOnly}`;
    const settings = hasSmallLayer(this.release) ? small : localSettings();
    this.write("conf/local.conf", `${settings}BBFILES += "\${TOPDIR}/appends/*.bbappend"\n${local}\n`);
    return this;
  }

  write(name: string, text: string): void {
    fs.mkdirSync(dirname(join(this.path, name)), { recursive: true });
    fs.writeFileSync(join(this.path, name), text);
    handOver(this.path);
  }

  copySharedState(from: OfflineFolder): this {
    fs.cpSync(join(from.path, "sstate-cache"), join(this.path, "sstate-cache"), { recursive: true });
    handOver(this.path);
    return this;
  }

  inTemporary(name: string): string {
    return join(this.path, fs.readdirSync(this.path).find((each) => each.startsWith("tmp")) ?? "tmp", name);
  }

  /** The digest of each package and image. */
  outputs(): Record<string, string> {
    const deploy = this.inTemporary("deploy");
    const names = fs.existsSync(deploy) ? fs.readdirSync(deploy, { recursive: true, encoding: "utf8" }) : [];
    const digest = (name: string) =>
      createHash("sha256")
        .update(fs.readFileSync(join(deploy, name)))
        .digest("hex");
    return Object.fromEntries(names.filter((name) => /\.(deb|tar)$/.test(name)).map((name) => [name, digest(name)]));
  }

  bitbake(words: string): Promise<string> {
    return this.shell(`PATH=${compiledBitbake(`${this.release.name}/bitbake`)}/bin:$PATH bitbake ${words}`);
  }

  async bakehouse(words: string, environment = {}) {
    const output = await this.shell(`bakehouse build --report report.json ${words}`, environment);
    const { tasks } = JSON.parse(fs.readFileSync(join(this.path, "report.json"), "utf8"));
    const ran = (name: string) => tasks.filter(({ task, outcome }) => task === name && outcome === "ran");
    const compiles = ran("do_compile");
    return { output, ran, compiles, compiled: compiles.map(({ recipe }) => recipe).sort() };
  }

  /** Runs a script that must succeed, with `bakehouse` on its path. The output goes to `commands.log` too. */
  async shell(script: string, environment = {}): Promise<string> {
    const bin = join(this.path, "bin");
    if (!fs.existsSync(bin)) {
      fs.mkdirSync(bin);
      fs.symlinkSync(join(packageRoot, "dist/bakehouse.js"), join(bin, "bakehouse"));
    }
    const scripts = referenceFolder(this.release.name, "oe-core/scripts");
    const PATH = `${bin}:${packageRoot}/engine/python/bin:${scripts}:/usr/bin:/bin:${dirname(process.execPath)}`;
    const env = { PATH, HOME: root, LC_ALL: "en_US.UTF-8", ...environment };
    const child = spawn("bash", ["-ec", script], { cwd: this.path, env, stdio: "pipe", ...account() });
    let output = "";
    for (const stream of [child.stdout, child.stderr]) {
      stream.setEncoding("utf8").on("data", (text) => {
        output += text;
        fs.appendFileSync(join(this.path, "commands.log"), text);
      });
    }
    const [status] = await once(child, "close");
    assert.equal(status, 0, `${script} in ${this.path}\n${output.slice(-6000)}`);
    return output;
  }
}

/** BitBake's own build of the layer, made once. Remove its folder after a change to the layer. */
export async function builtByBitbake(release: Release): Promise<OfflineFolder> {
  const folder = new OfflineFolder(release, "");
  const letGo = await claim(folder.path);
  try {
    if (!fs.existsSync(join(folder.path, "complete"))) {
      await folder.reset().bitbake(targetsOf[release.name]);
      folder.write("complete", "");
    }
  } finally {
    letGo();
  }
  return folder;
}
