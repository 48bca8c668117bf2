import { mkdirSync, mkdtempSync, readFileSync, realpathSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { afterAll, beforeAll } from "vitest";
import { farmUp } from "../farm/support/farm-up.ts";
import { Gate } from "../farm/support/gate.ts";
import { Program } from "../farm/support/program.ts";
import { Project } from "../farm/support/project.ts";

const CONFIGURATION = `
PN = "\${@bb.parse.vars_from_file(d.getVar('FILE', False), d)[0] or 'none'}"
PF = "\${PN}"
BBFILES = "\${TOPDIR}/../layer/*.bb"
TMPDIR = "\${TOPDIR}/${"t".repeat(200)}"
CACHE = "\${TMPDIR}/cache"
DEPLOY_DIR = "\${TOPDIR}/deploy"
DL_DIR = "\${TOPDIR}/downloads"
STAMP = "\${TMPDIR}/stamps/\${PN}"
T = "\${TMPDIR}/work/\${PN}"
B = "\${T}"
export PATH
export HOME
BB_SIGNATURE_HANDLER = "basichash"
`;

const BASE_CLASS = `
addtask build
def pass_gate(d):
    import urllib.request
    urllib.request.urlopen(d.expand("\${GATE}/\${PN}")).read()
`;

/** A farm with no agent, for the tests of one file. */
export class Rig {
  folder = realpathSync(mkdtempSync(join(tmpdir(), "bakehouse-agent-")));
  programs = [];

  constructor(farmArgs = []) {
    beforeAll(async () => {
      this.gate = await Gate.start();
      this.farm = await farmUp(join(this.folder, "farm"), ["--agents", "0", ...farmArgs]);
      this.access = this.farm.access;
    });
    afterAll(async () => {
      await Promise.all(this.programs.map((program) => program.stop()));
      await this.farm?.program.stop();
      this.gate?.close();
      rmSync(this.folder, { recursive: true });
    });
  }

  /** Does not wait for it. */
  launchAgent(args = [], env = {}) {
    const dir = mkdtempSync(join(this.folder, "agent-"));
    const program = new Program(["agent", "--dir", dir, "--name", dir.slice(-12), "--slots", "4", ...args], {
      env: {
        BAKEHOUSE_FARM: this.access.BAKEHOUSE_FARM,
        BAKEHOUSE_TOKEN_FILE: join(this.folder, "farm/agent-token"),
        BAKEHOUSE_DOCKER_NETWORK: "host",
        ...{ LANG: "C", LC_ALL: undefined },
        ...env,
      },
    });
    this.programs.push(program);
    return Object.assign(program, { dir });
  }

  async startAgent(args = [], env = {}) {
    const agent = this.launchAgent(args, env);
    await agent.says(/Attached to the farm/);
    return agent;
  }

  /** Runs a client's command to its end. */
  async run(args, env = {}) {
    const program = new Program(args, { env: { ...this.access, ...env } });
    return { exitCode: await program.exited, output: program.output };
  }

  async json(args, env = {}) {
    const program = new Program([...args, "--json"], { env: { ...this.access, ...env } });
    if ((await program.exited) !== 0) throw new Error(program.output);
    return JSON.parse(program.stdout);
  }

  example(salt) {
    return new Project(this.folder, this.gate, salt);
  }

  /** A project whose recipes have one task each, and whose TMPDIR has a name of 200 characters. */
  project(recipes) {
    const top = mkdtempSync(join(this.folder, "project-"));
    const write = (path, text) => {
      mkdirSync(dirname(join(top, path)), { recursive: true });
      writeFileSync(join(top, path), text);
    };
    write("build/conf/bblayers.conf", `BBPATH = "\${TOPDIR}"\nBBLAYERS = "${top}/layer"\n`);
    write("layer/conf/layer.conf", 'BBPATH .= ":${LAYERDIR}"\n');
    write("layer/conf/bitbake.conf", `${CONFIGURATION}GATE = "${this.gate.url}"\n`);
    write("layer/classes/base.bbclass", BASE_CLASS);
    for (const [name, text] of Object.entries(recipes)) write(`layer/${name}.bb`, text);
    const start = (...args) => new Program(["build", ...args], { cwd: join(top, "build"), env: this.access });
    const build = async (...args) => {
      const client = start(...args);
      return { exitCode: await client.exited, output: client.output };
    };
    const deploy = join(top, "build/deploy");
    return { top, write, start, build, deploy, deployed: (name) => readFileSync(join(deploy, name), "utf8") };
  }
}
