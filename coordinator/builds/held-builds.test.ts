import { expect, test, vi } from "vitest";
import { applyCleaning } from "./held-builds.ts";

test("cleansstate drops the artifacts in the recipe's history and says what it leaves; clean does neither", async () => {
  const key = { unihash: "abc", task: "do_deploy" };
  const [drop, say] = [vi.fn(), vi.fn()];
  const build = {
    farm: { state: { values: { put: async () => 1 } }, cache: { artifacts: { drop } } },
    tenant: { team: "a" },
    request: { options: {} },
    history: { artifacts: () => [key] },
    ledger: { say },
  };
  for (const task of ["do_clean", "do_cleansstate"]) {
    await applyCleaning(build, "x64", [{ recipe: "zlib", task, outcome: "ran" }]);
  }
  expect(drop.mock.calls).toEqual([["a", "x64", { ...key, recipe: "zlib" }]]);
  expect(say.mock.calls).toEqual([["note", expect.stringContaining("imported artifact")]]);
});
