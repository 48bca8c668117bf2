// Needs kas on PATH, and Python's `websockets` package.
import { chmodSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { compatFolder } from "../../cli/switch/commands-folder.ts";
import { packageRoot, programPath } from "../../engine/installation.ts";
import { layerOf } from "./building/offline-folder.ts";
import { account } from "./planning/build-folder.ts";
import { bitbakeCopy, referenceFolder, releases, run, scratchFolder } from "./reference.ts";

const probes = join(packageRoot, "test/conformance/probes");
const hashSuites = ["UnixServer", "UnixServerLongPath", "TCPServer", "WebsocketServer", "Client"];

describe.each(releases)("everyday tools of $name", (release) => {
  it.each(["local", "farm"])("kas, devtool and oe-pkgdata-util work with no BitBake, %s", async (place) => {
    const cwd = scratchFolder();
    chmodSync(cwd, 0o777);
    const { uid, gid } = account();
    const user = uid === undefined ? [] : ["setpriv", `--reuid=${uid}`, `--regid=${gid}`, "--clear-groups"];
    const words = [referenceFolder(release.name, "oe-core"), layerOf(release), place];
    const script = [...user, join(probes, "everyday-tools.sh"), ...words, process.execPath, programPath("bakehouse")];
    const { status, stdout, stderr } = await run(script, { cwd });
    expect(status, (stdout + stderr).slice(-4000)).toBe(0);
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
