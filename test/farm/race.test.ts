// RACING_KEYS=3000 gives the full size, which takes minutes.
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { temporaryFolder } from "../support/coordinator.ts";
import { NatsCluster } from "../support/services/nats-cluster.ts";
import { lacks } from "../support/services/programs.ts";
import { startS3 } from "../support/services/s3.ts";
import { farmUp } from "./support/farm-up.ts";
import { type Built, Project, succeeded } from "./support/project.ts";

const KEYS = Number(process.env.RACING_KEYS || 40);
const TASKS = Array.from({ length: 10 }, (_, number) => `do_key${number}`);
const RECIPES = Array.from({ length: KEYS / TASKS.length }, (_, number) => `part${number}`);

/** Its artifact is a random number, so two runs of it can be told apart. */
const keyTask = (task: string) => `
addtask ${task} before do_build
${task}[setscene-destination] = "\${DEPLOY_DIR}/keys"
python ${task}() {
    with open(d.expand("\${PN}.${task}"), "w") as file:
        file.write(os.urandom(16).hex())
}`;

const RECIPE = `
deltask fetch unpack prepare_sysroot compile install stage deploy
SETSCENE_TASKS = "${TASKS.join(" ")}"
${TASKS.map(keyTask).join("")}
`;

function numbersOf({ folders }: Project): Record<string, string> {
  const folder = join(folders.build, "tmp/deploy/keys");
  return Object.fromEntries(readdirSync(folder).map((name) => [name, readFileSync(join(folder, name), "utf8")]));
}

const runsOf = (builds: Built[]) => builds.flatMap((built) => TASKS.flatMap((task) => built.recipes(task, "ran")));

test.skipIf(lacks("nats", "s3"))(
  "builds that race on three NATS servers, of which one is killed and one cut off, make each key once",
  { timeout: 400_000 + KEYS * 300 },
  async () => {
    const [dir, nats, s3] = [temporaryFolder(), await NatsCluster.start(), await startS3()];
    onTestFinished(() => Promise.all([nats.close(), s3.close()]).then(() => {}));
    const services = [`--nats=${nats.url}`, "--nats-replicas=3", `--s3=${s3.url}`];
    const farm = await farmUp(join(dir, "farm"), ["--agents=2", "--slots=2", ...services]);
    onTestFinished(() => farm.program.stop());

    const projects: Project[] = [];
    function startBuild() {
      const project = new Project(dir);
      projects.push(project);
      for (const name of RECIPES) project.write(`recipes/race/${name}_1.0.bb`, RECIPE);
      return project.start(farm.access, "--outputs=keys", ...RECIPES);
    }
    const ended = (builds) => Promise.all(builds.map(({ done }) => done.then(succeeded)));

    const makers = [startBuild(), startBuild()];
    await Promise.any(makers.map(({ client }) => client.says(/do_key\d: Succeeded/)));
    const killed = await nats.leaderOf("bakehouse-values");
    await killed.stop();
    expect(runsOf(await ended(makers))).toHaveLength(KEYS);
    await nats.revive(killed);

    const takers = [startBuild(), startBuild()];
    await Promise.any(takers.map(({ client }) => client.says(/Parsing of/)));
    nats.isolate(await nats.leaderOf("bakehouse-values"));
    expect(runsOf(await ended(takers))).toEqual([]);

    const [first, ...others] = projects.map(numbersOf);
    expect(Object.keys(first)).toHaveLength(KEYS);
    for (const numbers of others) expect(numbers).toEqual(first);
  },
);
