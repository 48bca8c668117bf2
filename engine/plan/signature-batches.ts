import type { RecipeCatalog } from "../recipe/catalog.ts";
import type { RecipeId, RecipeInfo } from "../recipe/recipe-info.ts";
import type { SignatureInputs } from "../signature/signature-inputs.ts";

// One recipe's inputs take about a megabyte.
const batchSize = 64;

/** The inputs of each recipe's base hashes, a few recipes at a time. */
export async function* signatureInputsOf(
  catalog: Pick<RecipeCatalog, "signatureInputs">,
  recipes: Iterable<RecipeInfo>,
): AsyncGenerator<[RecipeId, SignatureInputs]> {
  // The variants of a file are parsed together.
  const ids = [...recipes].sort((a, b) => (a.file < b.file ? -1 : a.file > b.file ? 1 : 0)).map(({ id }) => id);
  for (let start = 0; start < ids.length; start += batchSize) {
    yield* await catalog.signatureInputs(ids.slice(start, start + batchSize));
  }
}
