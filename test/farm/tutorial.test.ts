import { execFile } from "node:child_process";
import { mkdirSync, mkdtempSync, readFileSync, realpathSync, rmSync, symlinkSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { promisify } from "node:util";
import { expect, onTestFinished, test } from "vitest";
import { packageRoot, programPath } from "../../engine/installation.ts";

// test/shipping/package.test.ts installs the package.
test("the tutorial's commands work, and print what it says", async () => {
  const home = realpathSync(mkdtempSync(join(tmpdir(), "bakehouse-tutorial-")));
  onTestFinished(() => rmSync(home, { recursive: true }));
  mkdirSync(join(home, "bin"));
  symlinkSync(programPath("bakehouse"), join(home, "bin/bakehouse"));
  const text = readFileSync(join(packageRoot, "docs/tutorial.md"), "utf8");
  const script = [...text.matchAll(/^```sh\n(.*?)^```/gms)].map(([, block]) => block).join("");
  const checked = script.replace(
    /^(.*?) +# prints: (.*)$/gm,
    '{ $1; } > ~/said; grep "$2" ~/said || { cat ~/said; false; }',
  );
  const { stdout } = await promisify(execFile)(
    "bash",
    ["-ec", `trap 'kill $(jobs -p) 2>/dev/null || :; wait' EXIT\n${checked}`],
    {
      cwd: packageRoot,
      env: { PATH: `${home}/bin:${process.env.PATH}`, HOME: home },
    },
  );
  const mended = stdout.slice(stdout.lastIndexOf("motto.c"));
  expect(mended).toContain("task do_install: Succeeded");
  expect(mended).not.toContain("do_compile");
});
