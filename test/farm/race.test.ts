import { execFileSync } from "node:child_process";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { FileIndex, IMPORTED } from "../../coordinator/cache/file-index.ts";
import { inParallel } from "../../coordinator/cache/in-parallel.ts";
import { openState } from "../../coordinator/state/open-state.ts";
import { File } from "../../proto/generated/bakehouse/v1/blobs.ts";
import { S3Store } from "../../store/s3-store.ts";
import { temporaryFolder } from "../support/coordinator.ts";
import { NatsCluster } from "../support/services/nats-cluster.ts";
import { lacks } from "../support/services/programs.ts";
import { startS3 } from "../support/services/s3.ts";
import { farmUp } from "./support/farm-up.ts";
import { Gate } from "./support/gate.ts";
import { Project, succeeded } from "./support/project.ts";
import { eventually } from "./support/real-farm.ts";

const RECIPES = Array.from({ length: 20 }, (_, number) => `part${number}`);
const KEYS = Array.from({ length: 150 }, (_, number) => `do_key${number}`);
const KEY_COUNT = RECIPES.length * KEYS.length;

const keyTask = (task: string, at: number) => `
addtask ${task} before ${KEYS[at + 1] ?? "do_compile"}
${task}[vardeps] = "NAME"
${task}[setscene-destination] = "\${WORKDIR}/keys"
${task}() {
    false
}`;

/** A chain of tasks that must come from the cache, and then a random number, by which two runs can be told apart. */
const RECIPE = `
deltask fetch unpack prepare_sysroot install stage
addtask deploy after do_compile
SETSCENE_TASKS = "do_deploy ${KEYS.join(" ")}"
${KEYS.map(keyTask).join("")}
do_deploy() {
    mkdir numbers
    cat /proc/sys/kernel/random/uuid > numbers/\${PN}
}
`;

function numbersOf({ folders }: Project): string[] {
  const folder = join(folders.build, "tmp/deploy/numbers");
  return readdirSync(folder).map((name) => readFileSync(join(folder, name), "utf8"));
}

/** Each entry looks long unused, so every build that finds it writes to it. */
async function fillCache(project: Project, index: FileIndex, store: S3Store): Promise<void> {
  const blob = await store.write("default", execFileSync("tar", ["-cz", "-T", "/dev/null"]));
  const { tasks } = await project.build({}, "--dry-run", ...RECIPES);
  const keys = tasks.filter(({ task }) => KEYS.includes(task));
  await inParallel(keys, ({ recipe, task, hash }) => {
    const path = `${hash.slice(0, 2)}/${recipe}.${task}.${hash}.tar.gz`;
    return index.add("default", hash, IMPORTED, [File.create({ path, blob, mode: 0o644 })]);
  });
}

test.skipIf(lacks("nats", "s3"))(
  "two builds race on 3,000 keys, while of three NATS servers one is killed and then one is cut off",
  { timeout: 600_000 },
  async () => {
    const [dir, nats, s3, gate] = await Promise.all([temporaryFolder(), NatsCluster.start(), startS3(), Gate.start()]);
    onTestFinished(() => Promise.all([nats.close(), s3.close(), gate.close()]).then(() => {}));
    const services = [`--nats=${nats.url}`, "--nats-replicas=3", `--s3=${s3.url}`];
    const farm = await farmUp(join(dir, "farm"), ["--agents=2", "--slots=2", ...services]);
    onTestFinished(() => farm.program.stop());
    const state = await openState({ nats: nats.url });
    onTestFinished(() => state.close());
    const index = new FileIndex(state.values, "artifact", () => 0);

    const [planned, ...racing] = [0, 1, 2].map(() => {
      const project = new Project(dir, gate, "race");
      for (const name of RECIPES) project.write(`recipes/race/${name}_1.0.bb`, `NAME = "${name}"\n${RECIPE}`);
      return project;
    });
    await fillCache(planned, index, await S3Store.open({ url: s3.url }));
    const writes = async () => (await nats.stream("bakehouse-values")).state.last_seq;
    const before = await writes();

    gate.hold(...RECIPES);
    const builds = racing.map((project) => project.start(farm.access, "--outputs=numbers", ...RECIPES));
    await eventually(async () => expect(await writes()).toBeGreaterThan(before + KEY_COUNT / 10));
    const killed = await nats.leaderOf("bakehouse-values");
    await killed.stop();
    await Promise.race([gate.until(() => gate.calls.length > 0), ...builds.map(({ done }) => done.then(succeeded))]);
    await nats.revive(killed);
    nats.isolate(await nats.leaderOf("bakehouse-values"));
    gate.release(...RECIPES);
    for (const { done } of builds) succeeded(await done);

    expect(gate.calls.toSorted()).toEqual(RECIPES.toSorted());
    expect(numbersOf(racing[0])).toHaveLength(RECIPES.length);
    expect(numbersOf(racing[1])).toEqual(numbersOf(racing[0]));
    const imported = (await index.list("default")).filter(({ variant }) => variant === IMPORTED);
    expect(imported.filter(({ usedTime }) => usedTime > 0)).toHaveLength(KEY_COUNT);
  },
);
