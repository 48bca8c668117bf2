// The JSON in the parse cache's file.
import type { Stored } from "./cache-file.ts";
import type { RecipeSummary } from "./describe-recipe.ts";
import type { Observation } from "./observations.ts";
import type { RecipeId } from "./recipe-info.ts";
import type { Extension } from "./recipe-parser.ts";

/** All that is known of one recipe file in one multiconfig. */
export interface CacheEntry {
  readonly summaries: readonly RecipeSummary[];
  readonly extension: Extension | undefined;
  readonly details: readonly Stored[];
  /** By variant, for those that have been signed. */
  readonly signatures: Record<string, Stored>;
  /** Numbers in the table of observations. */
  observations: readonly number[];
  /** Why the entry serves one command only, if so. */
  fleeting?: string;
  /** Why the recipe was parsed, and when that command started. */
  readonly reason: string;
  readonly parsedAt: number;
}

export interface Index {
  /** These two are the `ConfigurationState`. */
  readonly digest: string;
  readonly facts: Stored;
  readonly observations: Observation[];
  readonly entries: [string, CacheEntry][];
  readonly requested: readonly RecipeId[];
}

/** What is new since the index was written, for the same configuration. Its observations follow the index's. */
export type Amendment = Pick<Index, "observations" | "entries" | "requested">;
