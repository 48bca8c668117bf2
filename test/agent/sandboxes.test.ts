import { lstatSync, readdirSync, readFileSync, readlinkSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { baseImage } from "../support/services/base-image.ts";
import { dockerEngine } from "../support/services/docker.ts";
import { lacks } from "../support/services/programs.ts";
import { Rig } from "./rig.ts";

const rig = new Rig(["--lease", "60"]);
const patiently = { timeout: 100_000, interval: 100 };

const FACTS = `
python do_build() {
    import json, pwd, resource, socket, subprocess

    def works(action):
        try:
            action()
            return True
        except OSError:
            return False

    def pid_limit():
        for path in ("/sys/fs/cgroup/pids.max", "/sys/fs/cgroup/pids/pids.max"):
            if os.path.exists(path):
                return int(open(path).read())
        return resource.getrlimit(resource.RLIMIT_NPROC)[1]

    status = dict(line.split(":", 1) for line in subprocess.getoutput("cat /proc/self/status").splitlines())
    facts = {
        "user": pwd.getpwuid(os.getuid()).pw_name,
        "isRoot": 0 in (os.getuid(), os.getgid()),
        "capabilities": int(status["CapEff"], 16),
        "mayGainRights": status["NoNewPrivs"].strip() == "0",
        "processLimit": pid_limit(),
        "writesSystem": works(lambda: open("/usr/made-by-a-task", "w")),
        "writesHome": works(lambda: open(os.path.expanduser("~/made-by-a-task"), "w")),
        "reachesGate": works(lambda: pass_gate(d)),
        "sockets": sorted(os.listdir("/run/bakehouse")),
        "text": subprocess.check_output(["echo", "grüße"], text=True),
    }
    bb.utils.mkdirhier(d.getVar("DEPLOY_DIR"))
    with open(d.expand("\${DEPLOY_DIR}/\${PN}"), "w") as file:
        json.dump(facts, file)
}
`;

const hungry = (mebibytes) => `
do_build[network] = "1"
python do_build() {
    held = b"x" * (${mebibytes} << 20)
    pass_gate(d)
}
`;

function processesNaming(text) {
  const commandOf = (pid) => {
    try {
      return readFileSync(`/proc/${pid}/cmdline`, "utf8");
    } catch {
      return "";
    }
  };
  return readdirSync("/proc").filter((pid) => Number(pid) && commandOf(pid).includes(text));
}

for (const kind of ["bubblewrap", "docker"]) {
  describe.skipIf(kind === "docker" && lacks("docker"))(`an agent with ${kind}`, { timeout: 400_000 }, () => {
    let agent = null;
    let engine = null;
    beforeAll(async () => {
      engine = kind === "docker" ? await dockerEngine() : null;
      const image = engine ? await baseImage(engine) : "host";
      const args = ["--sandbox", kind, "--image", image, "--memory", "1G", "--max-processes", "3000"];
      agent = await rig.startAgent(args, engine ? { DOCKER_HOST: engine.host } : {});
    });
    afterAll(() => agent?.stop());

    test("runs tasks as an ordinary user within limits, with a network only where they ask for it", async () => {
      const project = rig.project({ offline: FACTS, online: `${FACTS}do_build[network] = "1"\n` });
      expect(await project.build("offline", "online")).toMatchObject({ exitCode: 0 });
      const facts = {
        user: "bakehouse",
        isRoot: false,
        capabilities: 0,
        mayGainRights: false,
        processLimit: 3000,
        writesSystem: false,
        writesHome: true,
        sockets: ["downloads.sock", "hashserve.sock"],
        text: "grüße\n",
      };
      expect(JSON.parse(project.deployed("offline"))).toEqual({ ...facts, reachesGate: false });
      expect(JSON.parse(project.deployed("online"))).toEqual({ ...facts, reachesGate: true });
    });

    test("sends DEPLOY_DIR's files with their modes, and links as links", async () => {
      const outside = join(rig.folder, `outside-${kind}`);
      writeFileSync(outside, "the agent's own");
      const project = rig.project({
        files: `do_build() {
    mkdir -p "\${DEPLOY_DIR}/a b"; cd "\${DEPLOY_DIR}"
    echo text > "a b/ü"; chmod 750 "a b/ü"; : > empty; mkfifo pipe; ln -s ${outside} link
    mkdir -p \${T}/closed/inner; chmod 500 \${T}/closed
}`,
      });
      expect(await project.build("files")).toMatchObject({ exitCode: 0 });
      expect(readdirSync(project.deploy).sort()).toEqual(["a b", "empty", "link", "pipe"]);
      expect([project.deployed("a b/ü"), statSync(join(project.deploy, "a b/ü")).mode & 0o777]).toEqual([
        "text\n",
        0o750,
      ]);
      expect(lstatSync(join(project.deploy, "link")).isSymbolicLink()).toBe(true);
      expect(readlinkSync(join(project.deploy, "link"))).toBe(outside);
    });

    test("builds four tasks of 300 MB in 1 GB, and names the lack of memory for one that cannot fit", async () => {
      const four = [1, 2, 3, 4].map((number) => `${kind}-${number}`);
      const project = rig.project({
        ...Object.fromEntries(four.map((name) => [name, hungry(300)])),
        huge: hungry(1100),
      });
      rig.gate.hold(...four, "huge");
      const client = project.start(...four);
      await rig.gate.until(() => four.some((name) => rig.gate.count(name) > 0));
      await agent.says(/A task waits for memory/);
      rig.gate.release(...four);
      expect(await client.exited, client.output).toBe(0);

      const { exitCode, output } = await project.build("huge");
      expect(output).toMatch(/ERROR: huge.*Out of memory: the task was killed.* has 1024 MiB in all/);
      expect(exitCode).toBe(1);
    });

    test("leaves no process, container or workspace behind when it is killed", async () => {
      const marker = `left-by-${agent.dir.slice(-6)}`;
      const project = rig.project({
        [marker]: `do_build[network] = "1"
python do_build() {
    import subprocess
    subprocess.Popen(["sh", "-c", "sleep 1000; : ${marker}-daemon"], start_new_session=True)
    pass_gate(d)
}`,
      });
      rig.gate.hold(marker);
      const client = project.start(marker);
      await rig.gate.reached(marker);
      expect(processesNaming(`${marker}-daemon`)).toHaveLength(1);
      agent.signal("SIGKILL");
      const filters = { label: [`dev.bakehouse.agent=${agent.dir}`] };
      const left = async () => [
        ...processesNaming(`${marker}-daemon`),
        ...processesNaming(agent.dir),
        ...readdirSync(agent.dir).filter((name) => name.startsWith("run-")),
        ...((await engine?.docker.listContainers({ all: true, filters })) ?? []),
      ];
      await expect.poll(left, patiently).toEqual([]);
      await client.stop();
    });
  });
}
