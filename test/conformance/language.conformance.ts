import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { expectedIn, releaseCases, resultsOf } from "../language/release-examples.ts";
import { generatedLines, isAccident } from "./generated-lines.ts";
import { generatedMetadata } from "./generated-metadata.ts";
import { compareCases, type LanguageCase } from "./language-cases.ts";
import { literalBlocks, manualChapter } from "./manual.ts";
import { bitbakePython, type Release, releases } from "./reference.ts";
import { everyRelease, isQuickTier } from "./reference-folder.ts";

/** What the manual's examples take for granted. */
const surroundings = {
  ...Object.fromEntries(
    ["foo", "autotools", "buildhistory", "rm_work", "myclass"].map((name) => [
      `classes/${name}.bbclass`,
      `INHERITED += "${name}"\n`,
    ]),
  ),
  ...Object.fromEntries(
    ["test_defs", "foo", "myfile", "myappend", "all", "recipes-other/other/otherfile"].map((name) => [
      `${name}.inc`,
      `INCLUDED += "${name}"\n`,
    ]),
  ),
  "local.conf": "",
  "probe_1.0.bb": "",
};
const settings = `OVERRIDES = "qemux86:someoverride:task-compile"
VARNAME = "myclass"
SOMEVAR = "value"
`;

/** Each example as a recipe, alone and with its conditions met, and as a configuration file and a class. */
function placements(example: string): LanguageCase[] {
  // Remarks between the lines of an example are not metadata; where one stands, the values so far are compared.
  const parts = example.split(/^\s*(?:\*At this point.*|\.\.\.)\n/m);
  return parts
    .map((_, index) => parts.slice(0, index + 1).join(""))
    .flatMap((text) => [
      { "probe_1.0.bb": text },
      { "probe_1.0.bb": `def foo():\n    return "called"\n\n${text}`, "local.conf": settings },
      { "local.conf": text },
      { "probe_1.0.bb": "inherit bar\n", "classes/bar.bbclass": text },
    ])
    .map((files) => ({ files: { ...surroundings, ...files } }));
}

async function expectNoDifference(release: Release, cases: LanguageCase[]): Promise<void> {
  const { differences, refused } = await compareCases(release, cases);
  console.log(`${release.name}: ${cases.length} cases, ${refused} refused by BitBake, ${differences.length} differ`);
  for (const { files, calls = [], ...difference } of differences.slice(0, 25)) {
    const written = Object.entries(files).filter(([name, text]) => text !== Reflect.get(surroundings, name));
    console.log(written.map(([name, text]) => `--- ${name}\n${text}`).join("") + [...calls, ""].join("\n"));
    console.log(`=> ${JSON.stringify(difference).slice(0, 500)}\n`);
  }
  expect(refused).toBeLessThan(cases.length * 0.75);
  expect(differences.length).toBe(0);
}

describe.each(releases)("the language of $name", (release) => {
  it("gives BitBake's values for each example of the manual's syntax chapter", async () => {
    const examples = literalBlocks(manualChapter(release, "metadata"));
    console.log(`${release.name}: ${examples.length} examples`);
    await expectNoDifference(release, examples.flatMap(placements));
  });

  it("accepts and refuses the lines that BitBake does", async () => {
    const cases = fc.sample(generatedLines, { seed: 1, numRuns: 2000 });
    await expectNoDifference(
      release,
      cases.filter((each) => !isAccident(each)),
    );
  });
});

describe.each(everyRelease)("the datastore of $name", (release) => {
  it("gives the results that CI expects of this release", async () => {
    const answers = await bitbakePython<{ results?: unknown[] }[]>(release, "evaluate.py", releaseCases);
    expect(resultsOf(answers)).toEqual(expectedIn(release.dialect));
  });

  it("gives BitBake's values for generated metadata", async () => {
    const { SEED = 1, CASES = releases.includes(release) && !isQuickTier ? 10_000 : 200 } = process.env;
    await expectNoDifference(release, fc.sample(generatedMetadata, { seed: Number(SEED), numRuns: Number(CASES) }));
  });
});
