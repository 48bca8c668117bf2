import type { Configuration } from "../config/configuration.ts";
import type { DataStore } from "../datastore/datastore.ts";
import { UserError } from "../errors.ts";
import { deferInherit, inherit, inheritDeferred } from "../evaluation/classes.ts";
import { loadFile } from "../evaluation/inclusion.ts";
import { layerOf } from "../evaluation/layers.ts";
import { signRecipe } from "../signature/base-hash.ts";
import { letGeneratorFinalise } from "../signature/generator-hooks.ts";
import type { SignatureInputs } from "../signature/signature-inputs.ts";
import { splitWords } from "../text/python-text.ts";
import { finalize } from "./finalize.ts";
import { type RecipeId, splitRecipeId } from "./recipe-info.ts";

/** What the plain variant decides for the others. Knowing it spares finalizing that one again. */
export interface Extension {
  /** `BBCLASSEXTEND` */
  readonly classes: string;
  readonly pn: string;
}

export interface VariantOptions {
  /** By default all; "" is the plain one. */
  readonly only?: readonly string[];
  readonly extension?: Extension;
  /** What decides `FILE_LAYERNAME`, if not the file's path. */
  readonly layerPath?: string;
  /** Runs on each variant at the moment of signing. */
  readonly sign?: (d: DataStore, variant: string) => void;
}

export interface RecipeSource {
  readonly file: string;
  readonly mc: string;
  readonly appends: readonly string[];
}

/** Reads a recipe with its appends into a copy of `base`, and returns its finalized variants. */
export function parseRecipe(
  configuration: Configuration,
  { file, mc, appends }: RecipeSource,
  base: DataStore,
  options: VariantOptions = {},
): Map<string, DataStore> {
  const d = base.createCopy();
  d.setVar("__BBMULTICONFIG", mc);
  if (d.session.dialect.setsLayerName) {
    d.setVar("FILE_LAYERNAME", layerOf(configuration.layers, options.layerPath ?? file)?.name ?? null);
  }
  d.setVar("__BB_RECIPE_FILE", file);
  if (appends.length > 0) d.setVar("__BBAPPEND", appends.join(" "));
  return loadFile(d, file, { included: false }) ? finalizeVariants(d, file, options) : new Map([["", d]]);
}

/** One finalized variant. `base` is the configuration of its multiconfig, or a copy of that with more set. */
export function loadRecipe(
  configuration: Configuration,
  id: RecipeId,
  appends: readonly string[],
  base?: DataStore,
  options: Omit<VariantOptions, "only"> = {},
): DataStore {
  const { file, variant, mc } = splitRecipeId(id);
  const source = { file, mc, appends };
  const variants = parseRecipe(configuration, source, base ?? configuration.dataOf(mc), {
    ...options,
    only: [variant],
  });
  const d = variants.get(variant);
  if (!d) throw new UserError(`${file} has no variant '${variant}' in its BBCLASSEXTEND`);
  return d;
}

/** As `loadRecipe`, signed at the moment when BitBake signs. There is no signature if it skipped itself before. */
export function loadSignedRecipe(
  configuration: Configuration,
  id: RecipeId,
  appends: readonly string[],
  base?: DataStore,
  layerPath?: string,
): { data: DataStore; signature: SignatureInputs | undefined } {
  let signature: SignatureInputs | undefined;
  const sign = (d: DataStore): void => {
    signature = signRecipe(d);
  };
  const data = loadRecipe(configuration, id, appends, base, { sign, layerPath });
  return { data, signature };
}

/** `d` holds the recipe file itself. Applies the appends, then finalizes a copy for each variant. */
export function finalizeVariants(d: DataStore, file: string, options: VariantOptions = {}): Map<string, DataStore> {
  for (const append of d.words("__BBAPPEND")) loadFile(d, append, { included: true });
  const defersToVariants = d.session.dialect.inheritDefer === "variant";
  if (!defersToVariants) inheritDeferred(d);
  const variants = new Map<string, DataStore>();
  const isWanted = (variant: string): boolean => options.only?.includes(variant) ?? true;
  const complete = (variant: string, store: DataStore): DataStore => {
    finalize(store, file, (ready) => {
      letGeneratorFinalise(ready, file, variant);
      if (isWanted(variant)) options.sign?.(ready, variant);
    });
    if (isWanted(variant)) variants.set(variant, store);
    return store;
  };

  const { classes, pn } = (!isWanted("") && options.extension) || extensionOf(complete("", d.createCopy()));
  for (const variant of new Set(splitWords(classes).filter(isWanted))) {
    const store = d.createCopy();
    const [className = variant, argument] = variant.split(":");
    store.setVar("BBCLASSEXTEND", classes);
    if (argument === undefined) store.setVar("PN", `${pn}-${variant}`);
    else {
      store.setVar("BBEXTENDCURR", className);
      store.setVar("BBEXTENDVARIANT", argument);
    }
    (defersToVariants ? deferInherit : inherit)(store, className, { file, line: 0 });
    complete(variant, store);
  }
  return variants;
}

export function extensionOf(plain: DataStore): Extension {
  const classes = plain.get("BBCLASSEXTEND") ?? "";
  return { classes, pn: classes && (plain.get("PN") ?? "None") };
}
