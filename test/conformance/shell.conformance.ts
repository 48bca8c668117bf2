import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { UserError } from "../../engine/errors.ts";
import { shellCommands } from "../../engine/syntax/shell-commands.ts";
import { functionBodies, metadataTexts } from "./metadata-files.ts";
import { bitbakePython, type Release, releases } from "./reference.ts";
import { shellScripts } from "./shell-scripts.ts";

function ourCommands(script: string, release: Release): string[] | null {
  try {
    return [...shellCommands(script, { shellScansQuotedSubstitutions: release.dialect !== "2.8" })].sort();
  } catch (error) {
    if (error instanceof UserError) return null;
    throw error;
  }
}

async function compare(scripts: string[], release: Release): Promise<void> {
  const expected = await bitbakePython<(string[] | null)[]>(release, "shell_commands.py", scripts);
  const differences = scripts
    .map((script, index) => ({ script, bitbake: expected[index], bakehouse: ourCommands(script, release) }))
    .filter(({ bitbake, bakehouse }) => JSON.stringify(bitbake) !== JSON.stringify(bakehouse))
    .sort((a, b) => a.script.length - b.script.length);
  const refused = expected.filter((commands) => commands === null).length;
  console.log(
    `${release.name}: ${scripts.length} scripts, ${refused} refused by BitBake, ${differences.length} differ`,
  );
  expect(refused).toBeLessThan(scripts.length);
  expect(differences.slice(0, 5)).toEqual([]);
}

describe.each(releases)("the commands of shell code, $name", (release) => {
  it("are BitBake's in every shell function of OpenEmbedded", async () => {
    const bodies = functionBodies(metadataTexts(release), "shell");
    // Inline Python is gone by the time that a function is scanned.
    await compare(
      bodies.map((body) => body.replace(/\$\{@(?:\{.*?\}|.)+?\}/g, "value")),
      release,
    );
  });

  it("are BitBake's in generated scripts", async () => {
    await compare(fc.sample(shellScripts, { seed: 1, numRuns: 10_000 }), release);
  });
});
