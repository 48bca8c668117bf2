import { execFileSync } from "node:child_process";
import * as fs from "node:fs";
import { join } from "node:path";
import { beforeAll, expect, test } from "vitest";
import { withFarm } from "../../cli/farm/farm-client.ts";
import { BuildServiceService } from "../../proto/generated/bakehouse/v1/builds.ts";
import { blobOf } from "../../store/blob.ts";
import { Rig } from "../agent/rig.ts";

const rig = new Rig();
beforeAll(() => rig.startAgent());

const recipe = (script) => `do_build() {\nmkdir -p \${DEPLOY_DIR}\ncd \${DEPLOY_DIR}\n${script}\n}\n`;
const shell = (script, cwd) => execFileSync("sh", ["-ec", script], { cwd, encoding: "latin1" });
const LISTING = `find . -mindepth 1 \\( -type f -printf '%p %m %n %s %b %T@\\n' -o -printf '%p %y %m %l\\n' \\) | sort`;

/** What a program that knows only whole blobs is given. */
async function plainOutputs(output) {
  const [, buildId] = /Build (\w+) on/.exec(output);
  const options = { farm: rig.access.BAKEHOUSE_FARM, token: rig.access.BAKEHOUSE_TOKEN };
  return withFarm(options, async (farm) => {
    const all = [];
    for await (const { outputs } of farm.stream(BuildServiceService.listOutputs, { buildId, allKinds: false })) {
      all.push(...outputs);
    }
    return all;
  });
}

test("outputs of every kind, name and size arrive as they were made", async () => {
  const script = `umask 022
    truncate -s 6G disk.wic; printf tail >> disk.wic; ln disk.wic twin.wic
    mkdir -p empty/deeper closed; echo in > closed/file; ln closed/file other-name; chmod 555 closed; chmod 1777 empty
    echo a > "$(printf 'caf\\351')"; ln -s "$(printf 'caf\\351')" link; ln -s /nowhere dangling
    echo b > "$(printf -- '-two\\nlines *')"; : > nothing; echo c > setuid; chmod 4750 setuid; mkfifo pipe
    long=$(printf '%0200d' 0); mkdir -p $long/$long/$long/$long/$long/$long; echo d > $long/$long/$long/$long/$long/$long/f
    find . -type f -exec touch -d @1700000000 {} +`;
  const project = rig.project({ image: recipe(script) });
  const built = await project.build("image");
  expect(built).toMatchObject({ exitCode: 0 });
  const local = join(project.top, "local");
  fs.mkdirSync(local);
  shell(script, local);
  expect(shell(LISTING, project.deploy)).toBe(shell(LISTING, local));
  expect(shell("tail -c4 twin.wic; cat link; chmod 755 closed ../../local/closed", project.deploy)).toBe("taila\n");
  await expect(plainOutputs(built.output)).rejects.toThrow(/disk.wic has over 5 GiB/);
});

test("a caller that knows only whole blobs gets a file with holes as one, and no folder", async () => {
  const project = rig.project({ image: recipe("mkdir empty; truncate -s 1M disk; printf tail >> disk") });
  const [output, ...others] = await plainOutputs((await project.build("image")).output);
  const whole = Buffer.concat([Buffer.alloc(1024 ** 2), Buffer.from("tail")]);
  expect([output.file.path, output.file.blob, others]).toEqual(["disk", blobOf(whole), []]);
  expect(blobOf(Buffer.from(await (await fetch(output.url)).arrayBuffer()))).toEqual(blobOf(whole));
});

test("a deploy folder outside DEPLOY_DIR arrives too", async () => {
  const project = rig.project({ sdk: "do_build() {\nmkdir -p ${SDK_DEPLOY}\necho sdk > ${SDK_DEPLOY}/installer\n}\n" });
  fs.appendFileSync(join(project.top, "layer/conf/bitbake.conf"), 'SDK_DEPLOY = "${TOPDIR}/../sdks"\n');
  expect(await project.build("sdk")).toMatchObject({ exitCode: 0 });
  expect(fs.readFileSync(join(project.top, "sdks/installer"), "utf8")).toBe("sdk\n");
});
