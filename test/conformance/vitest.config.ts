import { availableParallelism } from "node:os";
import { basename } from "node:path";
import { defineConfig } from "vitest/config";
import { BaseSequencer, type TestSpecification } from "vitest/node";
import { isQuickTier } from "./reference-folder.ts";

const files = isQuickTier ? ["language", "planning", "shell"] : ["*"];

/** Planning takes far longer than any other file, so it starts first. The others follow by name. */
class LongestFirst extends BaseSequencer {
  override async sort(all: TestSpecification[]): Promise<TestSpecification[]> {
    const lead = ({ moduleId }: TestSpecification) => Number(basename(moduleId) === "planning.conformance.ts");
    return all.toSorted((a, b) => lead(b) - lead(a) || a.moduleId.localeCompare(b.moduleId));
  }
}

export default defineConfig({
  test: {
    include: files.map((name) => `test/conformance/${name}.conformance.ts`),
    globalSetup: ["test/conformance/list-lacking.ts", "test/support/global-setup.ts"],
    setupFiles: "test/conformance/skip-lacking.ts",
    // Both tools use every core when they parse, so more files than this at once only cost memory.
    maxWorkers: Math.min(availableParallelism(), 4),
    minWorkers: 1,
    sequence: { sequencer: LongestFirst },
    testTimeout: 0,
    hookTimeout: 0,
    reporters: "verbose",
    disableConsoleIntercept: true,
  },
});
