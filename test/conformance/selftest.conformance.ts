// Needs Python's `jsonschema` package.
import { readFileSync } from "node:fs";
import { describe, expect, it } from "vitest";
import { bakehouseCommand, checkoutCopy, play } from "./play-script.ts";
import { type Release, referenceFolder, releases } from "./reference.ts";

/** The tests of each module that need no download, no image and no more recipes than probes/selftest.sh keeps. */
const offlineTests: Record<string, RegExp> = {
  bbtests: /^(?!.*(force_task_1|image_manifest|rename_downloaded|non_gplv3|git_patchtool2|unpack_nonetwork|checkuri))/,
  tinfoil: /./,
  bblayers: /^(?!.*(layerindex|bitbakelayers_setup))/,
  bblock: /./,
  devtool:
    /create_workspace|add_binary|modify_(localfiles_only|overrides)|update_recipe_(local_files|with_gitignore|long_filename)|reset_re|layer_plugins|load_plugin/,
  recipetool: /Append|RecipetoolTests/,
  sstatetests: /SState(Creation|Cleanup|DistroTests|CacheManagement|FindSiginfo)|movelayer|multilib_or_not/,
};

function testsOf(release: Release, module: string): string[] {
  const text = readFileSync(referenceFolder(release.name, `oe-core/meta/lib/oeqa/selftest/cases/${module}.py`), "utf8");
  return text.split(/^class /m).flatMap((body) => {
    const suite = /^\w+/.exec(body)?.[0];
    return [...body.matchAll(/^ {4}def (test\w+)/gm)].map(([, name]) => `${module}.${suite}.${name}`);
  });
}

/** Runs them with BitBake, or with the given command of Bakehouse. */
async function selftest(release: Release, tests: readonly string[], command: readonly string[] = []) {
  const { stdout, stderr } = await play("selftest.sh", release, [checkoutCopy(release), tests.join(" "), ...command]);
  const output = stdout + stderr;
  return { output, failed: tests.filter((test) => !output.includes(`RESULTS - ${test}: PASSED`)) };
}

describe.each(releases.filter(({ name }) => name === "wrynose"))("oe-selftest of $name", (release) => {
  it.each(Object.entries(offlineTests))("%s passes wherever it does with BitBake", async (module, offline) => {
    const all = testsOf(release, module);
    const tests = all.filter((test) => offline.test(test));
    const { output, failed } = await selftest(release, tests, bakehouseCommand);
    const passed = tests.length - failed.length;
    console.log(`${release.name} ${module}: ${passed} of ${tests.length} pass; the module has ${all.length}`);
    expect(passed, output.slice(-4000)).toBeGreaterThan(0);
    if (failed.length === 0) return;
    console.log(`  BitBake is asked about ${failed.join(" ")}`);
    expect((await selftest(release, failed)).failed, output.slice(-20_000)).toEqual(failed);
  });
});
