import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { expect, test } from "vitest";
import { dialects } from "../../engine/dialect.ts";
import { packageRoot, programPath } from "../../engine/installation.ts";
import { expectedIn, releaseCases, resultsOf } from "./release-examples.ts";

test.each(dialects.map(({ name }) => name))("the examples that tell releases apart, in %s", (dialect) => {
  const probe = join(packageRoot, "test/conformance/probes/evaluate.py");
  const output = execFileSync(process.execPath, [programPath("bakehouse"), "python", "--dialect", dialect, probe], {
    input: JSON.stringify(releaseCases),
    encoding: "utf8",
    stdio: "pipe",
  });
  expect(resultsOf(JSON.parse(output.trimEnd().split("\n").at(-1) ?? ""))).toEqual(expectedIn(dialect));
});
