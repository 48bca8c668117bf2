import { availableParallelism } from "node:os";
import { defineConfig } from "vitest/config";

export default defineConfig({
  test: {
    include: ["**/*.test.ts"],
    exclude: ["node_modules", "dist", ".tools"],
    globalSetup: "test/support/global-setup.ts",
    setupFiles: "test/support/take-turns.ts",
    // Most tests wait for other processes, so even two cores keep three files going.
    minWorkers: 1,
    maxWorkers: Math.min(8, availableParallelism() + 1),
    testTimeout: 180_000,
    hookTimeout: 180_000,
  },
});
