// Two rules run too often to cross the link, so TypeScript and Python each have them. They must never part.
import fc from "fast-check";
import { expect, test } from "vitest";
import { workspace } from "../../test/support/workspace.ts";
import { recipeId, splitRecipeId } from "../recipe/recipe-info.ts";
import { compareVersions } from "./version-order.ts";

function inPython(expression: string, rows: unknown[]): unknown {
  const { python } = workspace().configure().session;
  return python.call("bb.utils:better_eval", `(lambda rows: [${expression} for row in rows])(rows)`, { rows });
}

test("both order versions alike", () => {
  const version = fc.string({ unit: fc.constantFrom(..."019abZ.~+-_"), maxLength: 6 });
  const pairs = fc.sample(fc.tuple(version, version), { seed: 1, numRuns: 2000 });
  const ours = pairs.map(
    ([a, b]) => Math.sign(compareVersions({ pe: "", pv: a, pr: "" }, { pe: "", pv: b, pr: "" })) + 0,
  );
  expect(inPython("bb.utils.vercmp_part(*row)", pairs)).toEqual(ours);
});

test("both spell a recipe's id alike, and take it apart again", () => {
  const parts = ["", "board"].flatMap((mc) =>
    ["", "native", "multilib:lib32"].map((variant) => ["/l/a_1.bb", variant, mc]),
  );
  const ids = parts.map(([file, variant, mc]) => recipeId(file, variant, mc));
  expect(inPython("bb.cache.realfn2virtual(*row)", parts)).toEqual(ids);
  expect(inPython("bb.cache.virtualfn2realfn(row)", ids)).toEqual(parts);
  expect(ids.map((id) => Object.values(splitRecipeId(id)))).toEqual(parts);
});
