import type { RecipeCatalog } from "../recipe/catalog.ts";
import type { RecipeId, RecipeInfo, RecipeSignature } from "../recipe/recipe-info.ts";

export type RecipeSource = Pick<RecipeCatalog, "recipes" | "sign">;

/** A catalog's recipes, as far as they are signed. Signing runs metadata code, which may skip the recipe. */
export class SignedRecipes {
  recipes: readonly RecipeInfo[];
  readonly signatures = new Map<RecipeId, Exclude<RecipeSignature, { skipped: string }>>();

  constructor(private readonly catalog: RecipeSource) {
    this.recipes = catalog.recipes;
  }

  /** Returns whether every one of them can still be built, and is still what `recipes` said. */
  async sign(recipes: Iterable<RecipeInfo>): Promise<boolean> {
    const ids = [...recipes].filter(({ id, skipped }) => skipped === undefined && !this.signatures.has(id));
    const reasons = new Map<RecipeId, string>();
    const known = this.catalog.recipes;
    const signatures = await this.catalog.sign(ids.map(({ id }) => id));
    if (this.catalog.recipes !== known) {
      this.recipes = this.catalog.recipes;
      this.signatures.clear();
      return false;
    }
    for (const [id, signature] of signatures) {
      if ("skipped" in signature) reasons.set(id, signature.skipped);
      else this.signatures.set(id, signature);
    }
    if (reasons.size === 0) return true;
    this.recipes = this.recipes.map((recipe) =>
      reasons.has(recipe.id) ? { ...recipe, skipped: reasons.get(recipe.id) } : recipe,
    );
    return false;
  }
}
