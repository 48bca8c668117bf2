import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { describe, expect, onTestFinished, test } from "vitest";
import { farmUp } from "../farm/support/farm-up.ts";
import { builtByBitbake, OfflineFolder, targetsOf } from "./building/offline-folder.ts";
import { everyRelease } from "./reference-folder.ts";

const oldReleases = everyRelease.filter(({ name }) => name === "dunfell" || name === "kirkstone");
const wholeMatch = /Sstate summary: Wanted [1-9]\d* .*Missed 0 .*\(100% match/;

describe.for(oldReleases)("a small layer on $name", (release) => {
  const targets = targetsOf[release.name];
  const own = new OfflineFolder(release, "local");

  test("gives BitBake's packages byte for byte", async () => {
    const expected = (await builtByBitbake(release)).outputs();
    expect(Object.keys(expected).join(" ")).toMatch(/libphrase1_.*speaker_/);
    await own.reset().bakehouse(targets);
    expect(own.outputs()).toEqual(expected);
  });

  test("BitBake restores everything from that build's shared state", async () => {
    const folder = new OfflineFolder(release, "bitbake-restores").reset().copySharedState(own);
    const output = await folder.bitbake(targets);
    expect(output).toMatch(wholeMatch);
    expect(output).not.toContain("do_compile");
    expect(folder.outputs()).toEqual(own.outputs());
  });

  test("restores everything from BitBake's shared state", async () => {
    const theirs = await builtByBitbake(release);
    const folder = new OfflineFolder(release, "local-restores").reset().copySharedState(theirs);
    const { output, compiled } = await folder.bakehouse(targets);
    expect(output).toMatch(wholeMatch);
    expect(compiled).toEqual([]);
    expect(folder.outputs()).toEqual(theirs.outputs());
  });

  test("gives the same packages on a farm", async () => {
    const theirs = await builtByBitbake(release);
    const folder = mkdtempSync(join(tmpdir(), "conformance-farm-"));
    const farm = await farmUp(folder, ["--agents=2", "--slots=1", "--sandbox=bubblewrap"]);
    onTestFinished(async () => {
      await farm.program.stop();
      rmSync(folder, { recursive: true, force: true });
    });
    const client = new OfflineFolder(release, "farm").reset();
    expect((await client.bakehouse(targets, farm.access)).compiled).toContain("speaker");
    expect(client.outputs()).toEqual(theirs.outputs());
  });
});
