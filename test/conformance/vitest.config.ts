import { defineConfig } from "vitest/config";
import { isQuickTier } from "./reference-folder.ts";

const files = isQuickTier ? ["language", "planning", "shell"] : ["*"];

export default defineConfig({
  test: {
    include: files.map((name) => `test/conformance/${name}.conformance.ts`),
    globalSetup: ["test/conformance/list-lacking.ts", "test/support/global-setup.ts"],
    setupFiles: "test/conformance/skip-lacking.ts",
    fileParallelism: false,
    testTimeout: 0,
    hookTimeout: 0,
    reporters: "verbose",
    disableConsoleIntercept: true,
  },
});
