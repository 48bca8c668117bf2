import { expect, test } from "vitest";
import { workspace } from "../../test/support/workspace.ts";
import { recipeId, splitRecipeId } from "./recipe-info.ts";

function inPython(expression: string, rows: unknown[]): unknown {
  const { python } = workspace().configure().session;
  return python.call("bb.utils:better_eval", `(lambda rows: [${expression} for row in rows])(rows)`, { rows });
}

test("both spell a recipe's id alike, and take it apart again", () => {
  const parts = ["", "board"].flatMap((mc) =>
    ["", "native", "multilib:lib32"].map((variant) => ["/l/a_1.bb", variant, mc]),
  );
  const ids = parts.map(([file, variant, mc]) => recipeId(file, variant, mc));
  expect(inPython("bb.cache.realfn2virtual(*row)", parts)).toEqual(ids);
  expect(inPython("bb.cache.virtualfn2realfn(row)", ids)).toEqual(parts);
  expect(ids.map((id) => Object.values(splitRecipeId(id)))).toEqual(parts);
});
