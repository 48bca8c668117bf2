import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, test as anyTest, beforeAll, expect, onTestFinished } from "vitest";
import { packageRoot } from "../../engine/installation.ts";
import { dockerEngine } from "../support/services/docker.ts";
import { findProgram, lacks, needProgram } from "../support/services/programs.ts";
import { buildRelease, RELEASED } from "../upgrade/release.ts";
import { render, renderFrom } from "./support/chart.ts";
import { clusterWith } from "./support/cluster-stand-in.ts";
import { BASE_IMAGE, buildImages, buildReleasedImages, imageName, TEST_PREFIX } from "./support/images.ts";
import { Kubelet, LAN } from "./support/kubelet.ts";
import { run } from "./support/run.ts";

const SLOW_MS = 1_200_000;
const support = join(packageRoot, "test/shipping/support");
const release = mkdtempSync(join(tmpdir(), "bakehouse-release-"));
const env = {};
const test = anyTest.skipIf(lacks("docker"));

const docker = (...args) => run("docker", args, { env });
docker.logs = (name) => run("sh", ["-c", 'docker logs "$0" 2>&1', name], { env });

beforeAll(async () => {
  if (lacks("docker")) return;
  const engine = await dockerEngine();
  Object.assign(env, {
    DOCKER_HOST: engine.host,
    COMPOSE_PROJECT_NAME: TEST_PREFIX,
    TEST_BASE: BASE_IMAGE,
    NATS_PROGRAM: needProgram("nats-server"),
    JAEGER_PROGRAM: needProgram("jaeger"),
    S3_PROGRAM: findProgram("silo") ?? findProgram("minio") ?? needProgram("versitygw"),
    S3_SCRIPT: join(support, "s3-as-minio.sh"),
  });
  await buildImages(engine);
  await buildReleasedImages(engine, buildRelease(release));
}, SLOW_MS);
afterAll(() => rmSync(release, { recursive: true }));

test("no image runs as root, and the build image has a UTF-8 locale and no Bakehouse", async () => {
  const users = await docker(
    "inspect",
    "-f",
    "{{.Config.User}}",
    ...["coordinator", "agent", "build"].map((target) => imageName(target)),
  );
  expect(users).toBe("10001:10001\n".repeat(3));
  const script = "locale charmap; id -un; test ! -e /opt/bakehouse";
  expect(await docker("run", "--rm", "--network=none", imageName("build"), "sh", "-ec", script)).toBe(
    "UTF-8\nbuilder\n",
  );
});

/** Starts the farm of the checkout `root`, or upgrades the one that runs. */
async function composeUp(root: string, version: string | undefined, agents: number) {
  const files = ["-f", join(root, "deploy/compose.yaml"), "-f", join(support, "compose.override.yaml")];
  const images = { COORDINATOR_IMAGE: imageName("coordinator", version), AGENT_IMAGE: imageName("agent", version) };
  const compose = (...args) => run(needProgram("docker-compose"), [...files, ...args], { env: { ...env, ...images } });
  onTestFinished(() => compose("down", "--volumes", "--timeout", "0"), SLOW_MS);
  await compose("up", "--detach", "--wait", "--no-build", "--scale", `agent=${agents}`).catch(async (error) => {
    throw new Error(`${error.message}\n${await compose("logs")}`);
  });
  return compose;
}

function composeClient(script: string, version?: string) {
  const client = ["--rm", `--network=container:${TEST_PREFIX}-lan-1`, "--entrypoint=sh", imageName("agent", version)];
  return docker("run", ...client, "-ec", script);
}

test("the Compose file starts a farm that builds the example", { timeout: SLOW_MS }, async () => {
  const compose = await composeUp(packageRoot, undefined, 3);
  const settings = await compose("run", "--rm", "-T", "secrets", "env");
  expect(settings).toMatch(/BAKEHOUSE_TOKEN=[\da-f]{40}\n/);

  const script = `${settings}
    timeout 300 sh -c 'until [ "$(bakehouse agents | grep -c idle)" = 3 ]; do sleep 1; done'
    cp -r /opt/bakehouse/examples /tmp/ && cd /tmp/examples/build
    bakehouse doctor
    bakehouse build toolbox
    tmp/deploy/bin/hello`;
  const output = await composeClient(script);
  expect(output).toContain("HELLO FROM BAKEHOUSE");
  expect(output).toContain("http://127.0.0.1:9000 takes uploads");
  expect(output).toMatch(/Trace: http:\/\/127.0.0.1:16686\/trace\/[\da-f]{32}/);
  expect(await compose("exec", "-T", "agent", "ls", "/etc/bakehouse")).toBe("agent-token\n");
});

test("the release's Compose farm keeps its secrets, teams and cache through an upgrade", {
  timeout: SLOW_MS,
}, async () => {
  const settings = await (await composeUp(release, RELEASED.version, 1))("run", "--rm", "-T", "secrets", "admin");
  const asReleasedClient = (commands: string) =>
    composeClient(
      `${settings} cp -r /opt/bakehouse/examples /tmp/; cd /tmp/examples/build; ${commands}`,
      RELEASED.version,
    );
  const build = "bakehouse build hello; tmp/deploy/bin/hello";
  expect(await asReleasedClient(`bakehouse team set kept; ${build}`)).toContain("do_compile: Succeeded");

  const compose = await composeUp(packageRoot, undefined, 1);
  const output = await asReleasedClient(`bakehouse team list; ${build}`);
  expect(output).toMatch(/^kept [\s\S]*HELLO FROM BAKEHOUSE/m);
  expect(output).not.toContain("do_compile: Succeeded");
  const nats = 'fetch("http://127.0.0.1:8222/jsz").then((answer) => answer.text()).then(console.log)';
  expect(await compose("exec", "-T", "agent", "node", "-e", nats)).toContain('"sync_always": true');
});

async function startKubelet(manifests): Promise<Kubelet> {
  const folder = mkdtempSync(join(tmpdir(), "bakehouse-pods-"));
  const standIn = (program, ...start) => [`--volume=${program}:/program:ro`, BASE_IMAGE, ...start];
  const kubelet = new Kubelet(docker, manifests, folder, {
    nats: standIn(env.NATS_PROGRAM, "/program"),
    jaeger: standIn(env.JAEGER_PROGRAM, "/program"),
    minio: [
      "--env=S3_PROGRAM",
      `--volume=${env.S3_SCRIPT}:/start.sh:ro`,
      ...standIn(env.S3_PROGRAM, "sh", "/start.sh"),
    ],
  });
  await kubelet.startNetwork();
  onTestFinished(async () => {
    const pods = (await docker("ps", "-aq", "--filter=label=bakehouse-test-pod")).split("\n").filter(Boolean);
    if (pods.length > 0) await docker("rm", "--force", ...pods);
    await docker("exec", LAN, "find", folder, "-mindepth", "1", "-delete");
    await docker("rm", "--force", LAN);
    rmSync(folder, { recursive: true });
  }, SLOW_MS);
  return kubelet;
}

const workloadsOf = ({ objects }) => objects.filter(({ kind }) => kind === "Deployment" || kind === "StatefulSet");

/** As on a cluster, nothing waits for anything else. The S3 server here may not be MinIO, with MinIO's probes. */
async function startAll(kubelet: Kubelet, workloads): Promise<void> {
  await Promise.all(workloads.map((workload) => kubelet.start(workload)));
  await Promise.all(
    workloads.filter(({ metadata }) => !metadata.name.endsWith("minio")).map((each) => kubelet.probe(each)),
  );
}

test("the chart's pods pass their probes, its test and its gc job", { timeout: SLOW_MS }, async () => {
  const manifests = await render(`--set=images.prefix=${TEST_PREFIX}`);
  const kubelet = await startKubelet(manifests);
  await startAll(kubelet, workloadsOf(manifests));

  const helmTest = await kubelet.result(await kubelet.start(manifests.find("Pod", "test")));
  expect(helmTest.log).toContain("on farm-bakehouse-agent-default-0");
  expect(helmTest).toMatchObject({ exitCode: 0, log: expect.stringContaining("HELLO FROM BAKEHOUSE") });
  expect(await kubelet.result(await kubelet.start(manifests.find("CronJob", "gc")))).toMatchObject({ exitCode: 0 });
  await docker("kill", "--signal=TERM", "farm-bakehouse-agent-default-0");
  expect(await kubelet.result("farm-bakehouse-agent-default-0")).toMatchObject({ exitCode: 0 });
});

test("the release's chart keeps its secrets and cache through an upgrade", { timeout: SLOW_MS }, async () => {
  const values = [`--set=images.prefix=${TEST_PREFIX}`, "--set=tracing.bundled=false"];
  const before = await renderFrom(join(release, "charts/bakehouse"), ...values);
  const after = await render(...values, ...(await clusterWith(before.objects)));
  const kubelet = await startKubelet(before);
  async function releasedTest(): Promise<string> {
    const name = await kubelet.start(before.find("Pod", "test"));
    const result = await kubelet.result(name);
    expect(result).toMatchObject({ exitCode: 0, log: expect.stringContaining("HELLO FROM BAKEHOUSE") });
    await kubelet.remove(name);
    return result.log;
  }
  await startAll(kubelet, workloadsOf(before));
  expect(await releasedTest()).toContain("do_compile: Succeeded");

  kubelet.manifests = after;
  await Promise.all(workloadsOf(before).map(({ metadata }) => kubelet.remove(`${metadata.name}-0`)));
  await startAll(kubelet, workloadsOf(after));
  expect(await releasedTest()).not.toContain("do_compile: Succeeded");
});
