import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { FarmClient } from "../../cli/farm/farm-client.ts";
import { AdminServiceService, SetTeamRequest } from "../../proto/generated/bakehouse/v1/admin.ts";
import { BuildServiceService } from "../../proto/generated/bakehouse/v1/builds.ts";
import { lacks } from "../support/services/programs.ts";
import { succeeded } from "./support/project.ts";
import { RealFarm } from "./support/real-farm.ts";

/** Its output names who built it, and its hash does not. */
const SIGNED = `
BB_BASEHASH_IGNORE_VARS += "AUTHOR"
do_install() {
    echo "\${AUTHOR}" > "\${D}/author"
}
`;

/** Looks for the test's own secrets and files while it is parsed and in a task. The secrets are given backwards. */
const seeker = (secrets: string[], paths: string[]) => `
def seek(d):
    import glob

    texts = [repr(os.environ), repr({name: d.getVar("BB_ORIGENV").getVar(name) for name in d.getVar("BB_ORIGENV")})]
    for file in glob.glob("/proc/*/environ") + glob.glob("/proc/*/cmdline"):
        try:
            texts.append(repr(open(file, "rb").read()))
        except OSError:
            pass
    found = [secret for secret in ${JSON.stringify(secrets.map((secret) => [...secret].reverse().join("")))} if secret[::-1] in "".join(texts)]
    found += [path for path in ${JSON.stringify(paths)} if os.path.exists(path)]
    return "found %s as %s" % (found, "root" if os.getuid() == 0 else "a user")

seek[vardepsexclude] = "BB_ORIGENV"

python () {
    bb.plain("parsing " + seek(d))
}
python do_compile() {
    bb.plain("the task " + seek(d))
}
`;

describe.skipIf(lacks("nats", "s3", "docker"))("teams", { timeout: 400_000 }, () => {
  let farm: RealFarm;
  beforeAll(async () => {
    farm = await RealFarm.start({ agents: 1 });
  });
  afterAll(() => farm?.close());

  const setTeam = (name: string, changes: object) =>
    farm.api.call(AdminServiceService.setTeam, SetTeamRequest.create({ name, ...changes }));

  /** Gives the author of what the build has left. */
  async function buildSigned(access, author: string, ...args: string[]) {
    const project = farm.project("the same for all");
    project.write("recipes/signed/signed_1.0.bb", SIGNED);
    project.configure(`AUTHOR = "${author}"\nBB_BASEHASH_IGNORE_VARS += "AUTHOR"`);
    const { output, tasks } = await project.build(access, "signed:do_deploy", ...args);
    const { hash } = tasks.find(({ task }) => task === "do_deploy");
    const left = readFileSync(join(project.folders.programs, "../author"), "utf8").trim();
    return { author: left, hash, id: /Build (\w+) on/.exec(output)[1] };
  }

  test("a team reads another's results only with trust and sharing, and never writes them", async () => {
    const teams = ["maker", "friend", "admirer", "sceptic"];
    const [maker, friend, admirer, sceptic] = await Promise.all(teams.map((team) => farm.accessOf(team)));
    await setTeam("maker", { sharesWith: { names: ["friend", "sceptic"] } });
    for (const team of ["friend", "admirer"]) await setTeam(team, { trusts: { names: ["maker"] } });
    const { id, hash } = await buildSigned(maker, "maker");

    const path = `mirror/sstate/${hash.slice(0, 2)}/signed.do_deploy.${hash}.tar.gz`;
    const byName = ({ BAKEHOUSE_TOKEN }) =>
      fetch(`${farm.replicas[0].httpUrl}/${path}`, { headers: { authorization: `Bearer ${BAKEHOUSE_TOKEN}` } });
    const answers = await Promise.all([friend, admirer, sceptic].map(byName));
    expect(answers.map(({ status }) => status)).toEqual([200, 404, 404]);

    const bytes = Buffer.from(await answers[0].arrayBuffer());
    const blob = { digest: createHash("sha256").update(bytes).digest("hex"), size: bytes.length };
    const outsider = new FarmClient({ farm: admirer.BAKEHOUSE_FARM, token: admirer.BAKEHOUSE_TOKEN });
    onTestFinished(() => outsider.close());
    const [{ url }] = (await outsider.call(BuildServiceService.prepareUpload, { blobs: [blob] })).missing;
    expect([(await fetch(url)).ok, (await fetch(url.replace("/admirer/", "/maker/"))).ok]).toEqual([false, false]);
    await expect(outsider.call(BuildServiceService.getBuild, { buildId: id })).rejects.toThrow("no build");
    await expect(outsider.stream(BuildServiceService.listOutputs, { buildId: id }).next()).rejects.toThrow("no build");
    expect((await farm.command(friend, "logs", id)).exitCode).toBe(0);
    expect((await farm.command(friend, "cancel", id)).output).toContain("Only team maker");

    const others = await Promise.all([buildSigned(friend, "friend"), buildSigned(admirer, "admirer")]);
    expect(others).toMatchObject([
      { author: "maker", hash },
      { author: "admirer", hash },
    ]);
    expect(await buildSigned(friend, "friend", "--no-setscene")).toMatchObject({ author: "friend", hash });
    expect(await buildSigned(maker, "maker again")).toMatchObject({ author: "maker", hash });
  });

  test("a recipe finds no credential of the farm and no file of another build", async () => {
    const [victim, prying] = [farm.project(), farm.project()];
    const access = await farm.accessOf("prying");
    farm.gate.hold("libtext");
    const { done } = victim.start(farm.access, "libtext");
    await farm.gate.reached("libtext");

    const secrets = [...Object.values(farm.secrets), farm.s3.secretKey, access.BAKEHOUSE_TOKEN];
    const hidden = [victim.folder, join(farm.folder, "agent-1"), farm.nats.folder, farm.s3.folder];
    const paths = [...hidden, farm.engine.host.replace("unix://", ""), prying.folders.layer];
    prying.write("recipes/seeker/seeker_1.0.bb", seeker(secrets, paths));
    // The client is on this machine too, and the farm would stop a task that looks for the client's files.
    prying.configure('BAKEHOUSE_SNAPSHOT_NAMES = "0"');
    const { output } = await prying.build(access, "seeker:do_compile");
    // Its own layer shows that the search works.
    for (const place of ["parsing", "the task"]) {
      expect(output).toContain(`${place} found ['${prying.folders.layer}'] as a user`);
    }
    farm.gate.release("libtext");
    succeeded(await done);
  });
});
