// Needs kas on PATH, and Python's `websockets` package.
import { chmodSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { compatFolder } from "../../cli/switch/commands-folder.ts";
import { packageRoot, programPath } from "../../engine/installation.ts";
import { layerOf } from "./building/offline-folder.ts";
import { account, handOver } from "./planning/build-folder.ts";
import { bitbakeCopy, type Release, referenceFolder, releases, run, scratchFolder } from "./reference.ts";

const probes = join(packageRoot, "test/conformance/probes");
const hashSuites = ["UnixServer", "UnixServerLongPath", "TCPServer", "WebsocketServer", "Client"];

/** Runs a script of probes/ as an ordinary user in an empty folder, with Bakehouse's command as its last words. */
async function play(script: string, release: Release, word: string): Promise<string> {
  const cwd = scratchFolder();
  chmodSync(cwd, 0o777);
  const { uid, gid } = account();
  const user = uid === undefined ? [] : ["setpriv", `--reuid=${uid}`, `--regid=${gid}`, "--clear-groups"];
  const words = [referenceFolder(release.name, "oe-core"), layerOf(release), word];
  const command = [...user, join(probes, script), ...words, process.execPath, programPath("bakehouse")];
  const { status, stdout, stderr } = await run(command, { cwd });
  expect(status, (stdout + stderr).slice(-4000)).toBe(0);
  return stdout;
}

describe.each(releases)("everyday tools of $name", (release) => {
  it.each(["local", "farm"])("kas, devtool and oe-pkgdata-util work with no BitBake, %s", async (place) => {
    expect(await play("everyday-tools.sh", release, place)).toContain("== done");
  });

  it("BitBake finds everything in a farm's mirror only with the farm's equivalences", async () => {
    const bitbake = bitbakeCopy(release);
    handOver(bitbake);
    const summaries = (await play("mirror-equivalence.sh", release, bitbake)).trimEnd().split("\n");
    expect(summaries.map((line) => line.includes("100% match"))).toEqual([false, true]);
  });

  it.each([
    ["runqueue", ["RunQueueTests"]],
    ["hashserv", hashSuites.map((name) => `TestHashEquivalence${name}`)],
  ])("BitBake's tests of %s pass against our commands", async (module, suites) => {
    const env = { PYTHONPATH: join(bitbakeCopy(release), "lib"), BAKEHOUSE_DIALECT: release.dialect };
    const input = JSON.stringify({ module, suites, programs: join(compatFolder, "bin") });
    const { stdout, stderr } = await run(["python3", join(probes, "server_tests.py")], { env, input });
    expect(stdout, stderr).not.toBe("");
    const results = Object.entries(JSON.parse(stdout));
    const failed = results.filter(([, failure]) => failure !== null);
    console.log(`${release.name} ${module}: ${results.length - failed.length} of ${results.length} pass`);
    expect(failed).toEqual([]);
  });
});
