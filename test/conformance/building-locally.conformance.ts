import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { builtByBitbake, OfflineFolder, ownRecipesOnly, targetsOf } from "./building/offline-folder.ts";
import { equivalentOutputSparesDependents, scriptForBitbake, wholeMatch } from "./building/scenarios.ts";
import { releases } from "./reference.ts";

describe.for(releases)("meta-offline on $name, locally", (release) => {
  const targets = targetsOf[release.name];
  const own = new OfflineFolder(release, "local");

  test("gives BitBake's packages byte for byte, with buildstats, and then has nothing to do", async () => {
    const expected = (await builtByBitbake(release)).outputs();
    expect(Object.keys(expected).length).toBeGreaterThanOrEqual(13);
    const { output } = await own.reset().bakehouse(targets);
    expect(own.outputs()).toEqual(expected);
    // Since wrynose, libdnf's recipe does have this mistake.
    const known = release.name === "wrynose" ? ["COMPATIBLE_HOST_libc-musl is in the old override syntax"] : [];
    expect(output.match(/^(WARNING|ERROR).*/gm) ?? []).toEqual(known.map((text) => expect.stringContaining(text)));
    const statistics = readdirSync(own.inTemporary("buildstats"), { recursive: true, encoding: "utf8" });
    expect(statistics.filter((name) => /^\d+\/(build_stats|greeter[^/]*\/do_compile)$/.test(name))).toHaveLength(2);
    expect((await own.bakehouse(targets)).output).toMatch(/Attempted (\d+) tasks of which \1 didn't/);
  });

  test("BitBake restores everything from that build's shared state", async () => {
    const folder = new OfflineFolder(release, "bitbake-restores").reset(ownRecipesOnly).copySharedState(own);
    const output = await folder.bitbake(targets);
    expect(output).toMatch(wholeMatch);
    expect(output).not.toContain("do_compile");
    expect(folder.outputs()).toEqual(own.outputs());
  });

  test("restores everything from BitBake's shared state, through SSTATE_MIRRORS", async () => {
    const theirs = await builtByBitbake(release);
    const mirror = `SSTATE_MIRRORS = "file://.* file://${theirs.path}/sstate-cache/PATH"`;
    const folder = new OfflineFolder(release, "local-restores").reset(ownRecipesOnly + mirror);
    const { output, compiled } = await folder.bakehouse(targets);
    expect(output).toMatch(wholeMatch);
    expect(compiled).toEqual([]);
    expect(folder.outputs()).toEqual(theirs.outputs());
  });

  test("a change that leaves lua-native's output the same does not compile greeter", () =>
    equivalentOutputSparesDependents(release, "local"));

  test("rm_work removes the work folder, and the build stays done", async () => {
    const theirs = await builtByBitbake(release);
    const folder = new OfflineFolder(release, "rm-work").reset(`${ownRecipesOnly}INHERIT += "rm_work"`);
    await folder.copySharedState(theirs).bakehouse("-c cleansstate greeter");
    expect((await folder.bakehouse("greeter")).compiled).toEqual(["greeter"]);
    const work = readdirSync(folder.inTemporary("work")).map((arch) => folder.inTemporary(`work/${arch}/greeter/1.0`));
    const left = work.filter(existsSync).flatMap((path) => readdirSync(path));
    // The class removes what the shell's `*` matches.
    expect(left.filter((name) => !name.startsWith("."))).toEqual(["temp"]);
    expect((await folder.bakehouse("greeter")).compiled).toEqual([]);
    expect(theirs.outputs()).toMatchObject(folder.outputs());
  });

  test("devshell opens a terminal in the sources, under pseudo", async () => {
    const terminal = `OE_TERMINAL = "custom"\nOE_TERMINAL_CUSTOMCMD = "{command}"\nDEVSHELL:forcevariable = "sh \${TOPDIR}/probe"`;
    const folder = new OfflineFolder(release, "devshell").reset(`${ownRecipesOnly}INHERIT += "devshell"\n${terminal}`);
    folder.write("probe", `echo "$(id -u) $(ls greeter.c) $CC" > ${folder.path}/seen`);
    await folder.copySharedState(await builtByBitbake(release)).bakehouse("-c devshell greeter");
    expect(readFileSync(join(folder.path, "seen"), "utf8")).toMatch(/^0 greeter\.c gcc/);
  });

  test("a script written for BitBake runs unchanged", async () =>
    scriptForBitbake(
      new OfflineFolder(release, "local-script").reset().copySharedState(await builtByBitbake(release)),
    ));
});
