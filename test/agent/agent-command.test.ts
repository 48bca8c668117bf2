import { execSync } from "node:child_process";
import { once } from "node:events";
import { chmodSync, mkdirSync, readdirSync, renameSync, symlinkSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { describe, expect, onTestFinished, test } from "vitest";
import { dockerEngine } from "../support/services/docker.ts";
import { lacks } from "../support/services/programs.ts";
import { freePort } from "../support/services/server.ts";
import { Rig } from "./rig.ts";

const rig = new Rig();

describe("an agent that cannot work says why, once, and leaves nothing", () => {
  async function refusal(args, env) {
    const agent = rig.launchAgent(args, { BAKEHOUSE_LOG_LEVEL: "error", ...env });
    expect(await agent.exited).toBe(1);
    expect(readdirSync(agent.dir).filter((name) => name.startsWith("run-"))).toEqual([]);
    expect(agent.output.trim().split("\n")).toHaveLength(1);
    return agent.output;
  }

  test("where user namespaces are forbidden", async () => {
    const folder = join(rig.folder, "bin");
    mkdirSync(folder);
    chmodSync(rig.folder, 0o755);
    const script = '#!/bin/sh\necho "bwrap: No permissions to create new namespace" >&2; exit 1\n';
    writeFileSync(join(folder, "bwrap"), script, { mode: 0o755 });
    const output = await refusal([], { PATH: `${folder}:${process.env.PATH}` });
    expect(output).toMatch(/No permissions to create new namespace.*user\.max_user_namespaces/);
  });

  test("without a Docker Engine", async () => {
    const output = await refusal(["--sandbox", "docker"], { DOCKER_HOST: `unix://${rig.folder}/none.sock` });
    expect(output).toMatch(/Cannot reach the Docker Engine.*--sandbox bubblewrap/);
  });

  test.skipIf(lacks("docker"))("with an image that its registry refuses, after it has sent its login", async () => {
    const logins = [];
    const registry = createServer(({ headers }, response) => {
      logins.push(headers.authorization);
      response.writeHead(401, { "www-authenticate": 'Basic realm="test"' }).end();
    });
    await once(registry.listen(0, "127.0.0.1"), "listening");
    onTestFinished(() => registry.close().closeAllConnections());
    const address = `127.0.0.1:${registry.address().port}`;
    const auth = btoa("me:pass:word");
    writeFileSync(join(rig.folder, "config.json"), JSON.stringify({ auths: { [address]: { auth } } }));
    const env = { DOCKER_HOST: (await dockerEngine()).host, DOCKER_CONFIG: rig.folder };
    const output = await refusal(["--sandbox", "docker", "--image", `${address}/build`], env);
    expect(output).toContain(`Cannot get the build image ${address}/build`);
    expect(logins).toContain(`Basic ${auth}`);
  });

  test("with a token of another role", async () => {
    const env = { BAKEHOUSE_TOKEN: rig.access.BAKEHOUSE_TOKEN, BAKEHOUSE_TOKEN_FILE: undefined };
    expect(await refusal([], env)).toMatch(/The farm refuses this agent/);
  });
});

describe("an agent at work", () => {
  let agent = null;
  let port = 0;
  const get = (path, headers = {}) => fetch(`http://127.0.0.1:${port}${path}`, { headers });

  test("answers probes freely, and gives metrics for their token", async () => {
    port = await freePort();
    agent = await rig.startAgent(["--http-listen", `127.0.0.1:${port}`], { BAKEHOUSE_METRICS_TOKEN: "for-prometheus" });
    await agent.says(/Started/);
    const statuses = await Promise.all(
      ["/healthz", "/readyz", "/metrics"].map(async (path) => (await get(path)).status),
    );
    expect(statuses).toEqual([200, 200, 401]);
    const metrics = await (await get("/metrics", { authorization: "Bearer for-prometheus" })).text();
    expect(metrics).toContain("bakehouse_agent_slots 4");
  });

  test("keeps its folder to itself", async () => {
    const second = rig.launchAgent(["--dir", agent.dir]);
    expect([await second.exited, second.output]).toEqual([1, expect.stringContaining("Another agent works in")]);
  });

  test("gives a team's credentials to its fetch tasks, and to no log", async () => {
    const [key, password] = ["key-1234-very-secret", "pass-5678-very-secret"];
    const netrc = join(rig.folder, "netrc");
    writeFileSync(netrc, `machine example.invalid\nlogin me\npassword ${password}\n`);
    const flags = ["--credential", "FETCH_KEY", "--credential", `~/.netrc=${netrc}`];
    const { team } = await rig.json(["team", "set", "default", ...flags], { FETCH_KEY: key });
    expect(team.credentials).toEqual(["FETCH_KEY", "~/.netrc"]);

    const project = rig.project({
      careless: `addtask fetch before do_build
do_fetch() {
    echo "the key has $(printf %s "$FETCH_KEY" | wc -c) characters: $FETCH_KEY"
    cat ~/.netrc
}
python do_build() {
    bb.warn("outside fetching the key is %s" % os.environ.get("FETCH_KEY"))
    bb.fatal("cannot log in with " + open(os.path.expanduser("~/.netrc")).read())
}`,
    });
    const { output } = await project.build("careless");
    const [{ id }] = (await rig.json(["builds"])).builds;
    const logs = (await rig.run(["logs", id, "careless:do_fetch"])).output;
    expect(logs).toContain("the key has 20 characters: ***\n");
    expect(logs).toContain("login me");
    expect(output).toContain("outside fetching the key is None");
    expect(output).toContain("cannot log in with");
    expect(logs + output + agent.output + rig.farm.program.output).not.toContain("very-secret");
  });

  test("parses only the edited recipe of a snapshot that has changed", async () => {
    const recipe = (text) => `do_build() {\n    mkdir -p \${DEPLOY_DIR}; echo ${text} > \${DEPLOY_DIR}/\${PN}\n}\n`;
    const project = rig.project({ one: recipe("first"), two: recipe("first"), three: recipe("first") });
    // Such a client does not count its own parse, so these are the planner's figures.
    const build = () => project.build("--outputs", "one", "one");
    expect((await build()).output).toMatch(/0 cached, 3 parsed/);
    project.write("layer/one.bb", recipe("other"));
    expect((await build()).output).toMatch(/2 cached, 1 parsed/);
    expect(project.deployed("one")).toBe("other\n");
  });

  test("shows a layer that is a git checkout as one, also when the client reaches it through a link", async () => {
    const project = rig.project({
      revision: `REVISION := "\${@bb.process.run('git rev-parse HEAD', cwd=os.path.dirname(d.getVar('FILE')))[0].strip()}"
do_build() {
    mkdir -p \${DEPLOY_DIR}; echo \${REVISION} > \${DEPLOY_DIR}/revision
}`,
    });
    const checkout = join(project.top, "checkout");
    renameSync(join(project.top, "layer"), checkout);
    symlinkSync("checkout", join(project.top, "layer"));
    const commit =
      "git init -q && git add . && git -c user.name=t -c user.email=t@t commit -qm t && git rev-parse HEAD";
    const revision = execSync(commit, { cwd: checkout, encoding: "utf8" });
    expect(await project.build("revision")).toMatchObject({ exitCode: 0 });
    expect(project.deployed("revision")).toBe(revision);
  });

  test("stops by itself after SIGTERM, once it is idle", async () => {
    agent.signal("SIGTERM");
    expect(await agent.exited).toBe(0);
    expect(readdirSync(agent.dir)).toEqual(["kept-v1"]);
  });
});
