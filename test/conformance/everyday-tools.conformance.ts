// Needs kas on PATH, and Python's `websockets` package.
import { cpSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { compatFolder } from "../../cli/switch/commands-folder.ts";
import { bakehouseCommand, checkoutCopy, play, probes } from "./play-script.ts";
import { bitbakeCopy, type Release, referenceFolder, releases, run, scratchFolder } from "./reference.ts";

const hashSuites = ["UnixServer", "UnixServerLongPath", "TCPServer", "WebsocketServer", "Client"];

async function playThrough(script: string, release: Release, word: string): Promise<string> {
  const { status, stdout, stderr } = await play(script, release, [word, ...bakehouseCommand]);
  expect(status, `${stdout.slice(-3000)}\n${stderr.slice(-2000)}`).toBe(0);
  return stdout;
}

function expectAllPass(name: string, json: string): void {
  const results = Object.entries(JSON.parse(json));
  const failed = results.filter(([, failure]) => failure !== null);
  console.log(`${name}: ${results.length - failed.length} of ${results.length} pass`);
  expect(results.length).toBeGreaterThan(0);
  expect(failed).toEqual([]);
}

describe.each(releases)("everyday tools of $name", (release) => {
  it.each(["local", "farm"])("kas, devtool and oe-pkgdata-util work with no BitBake, %s", async (place) => {
    expect(await playThrough("everyday-tools.sh", release, place)).toContain("== done");
  });

  it("bitbake-setup, yocto-check-layer and an extensible SDK's copy work after the switch", async () => {
    expect(await playThrough("setup-tools.sh", release, checkoutCopy(release))).toContain("== done");
  });

  it("BitBake finds everything in a farm's mirror only with the farm's equivalences", async () => {
    const output = await playThrough("mirror-equivalence.sh", release, checkoutCopy(release));
    const summaries = output.trimEnd().split("\n");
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
    expectAllPass(`${release.name} ${module}`, stdout);
  });
});

it("BitBake's tests of bitbake-setup pass after the switch", async () => {
  const release = releases.find(({ name }) => name === "wrynose") as Release;
  const checkout = checkoutCopy(release);
  // The tests look for the script three folders above their own.
  const tests = join(checkout, "kept/bb/tests");
  cpSync(referenceFolder(release.name, "bitbake/lib/bb/tests"), tests, { recursive: true });
  expect(await run([...bakehouseCommand, "switch", checkout])).toMatchObject({ status: 0 });
  const HOME = scratchFolder();
  writeFileSync(join(HOME, ".gitconfig"), "[user]\nname = Tester\nemail = tester@example.invalid\n");
  // With a network of their own, they can reach only the servers that they start.
  const isolated = ["bwrap", "--dev-bind", "/", "/", "--unshare-net"];
  const { status, stdout, stderr } = await run(
    [...isolated, ...bakehouseCommand, "python", join(probes, "bitbake_tests.py")],
    {
      input: JSON.stringify([join(tests, "setup.py")]),
      env: { ONLY_TESTS: "BitbakeSetupTest", HOME },
    },
  );
  expect(status, stderr.slice(-3000)).toBe(0);
  expectAllPass("bitbake-setup", stdout.trimEnd().split("\n").at(-1) ?? "");
});
