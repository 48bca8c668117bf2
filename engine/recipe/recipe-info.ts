import type { LocalSource } from "./local-sources.ts";
import type { OutsideExpression } from "./outside-expressions.ts";

/**
 * One variant of a recipe file, spelled as BitBake does: `/path/x.bb`, `virtual:native:/path/x.bb`,
 * `virtual:multilib:lib32:/path/x.bb`, each with `mc:NAME:` in front outside the default configuration.
 */
export type RecipeId = string;

/** What planning needs to know of a recipe variant, without its datastore. Plain JSON. */
export interface RecipeInfo {
  readonly id: RecipeId;
  readonly file: string;
  /** The multiconfig; "" is the default one. */
  readonly mc: string;
  readonly appends: readonly string[];
  readonly pn: string;
  /** Without versions, as are all dependency lists here. */
  readonly provides: readonly string[];
  readonly rprovides: readonly string[];
  /** `PACKAGES`, or `PN` alone where that is empty. */
  readonly packages: readonly PackageInfo[];
  readonly packagesDynamic: readonly string[];
  /** Why the recipe skipped itself. The fields below are then empty. */
  readonly skipped?: string;
  readonly pe: string;
  readonly pv: string;
  readonly pr: string;
  readonly defaultPreference: number;
  readonly excludedFromWorld: boolean;
  readonly depends: readonly string[];
  /** The unsuffixed `RDEPENDS` and `RRECOMMENDS`, which apply to every package. */
  readonly rdepends: readonly string[];
  readonly rrecommends: readonly string[];
  readonly stamp: string;
  readonly stampClean: string;
  readonly hashFileName: string;
  /** Paths of the inherited classes. */
  readonly inherits: readonly string[];
  /** In `addtask` order, `_setscene` tasks included. */
  readonly tasks: readonly TaskInfo[];
  /** The body of `calculate_extra_depends`, or "". */
  readonly extraDependsCode: string;
}

export interface PackageInfo {
  readonly name: string;
  readonly rprovides: readonly string[];
  readonly rdepends: readonly string[];
  readonly rrecommends: readonly string[];
}

export const plannedTaskFlags = [
  "depends",
  "rdepends",
  "mcdepends",
  "deptask",
  "rdeptask",
  "recrdeptask",
  "recideptask",
  "nostamp",
  "fakeroot",
  "noexec",
  "umask",
  "stamp-extra-info",
] as const;

export type PlannedTaskFlag = (typeof plannedTaskFlags)[number];

export interface TaskInfo {
  readonly name: string;
  /** Tasks of the same recipe that come first. */
  readonly after: readonly string[];
  /** Expanded; a flag that is not set is absent. */
  readonly flags: Readonly<Partial<Record<PlannedTaskFlag, string>>>;
  /** For a setscene variant: it always fails, or OpenEmbedded's `sstate` class keeps nothing for it to restore. */
  readonly hollow?: boolean;
}

/** By task name, each base hash and each expanded `file-checksums` flag; or why signing made the recipe skip itself. */
export type RecipeSignature =
  | {
      readonly baseHashes: Readonly<Record<string, string>>;
      readonly fileChecksums: Readonly<Record<string, string>>;
      readonly cleaned?: Readonly<Record<string, readonly string[]>>;
      readonly sources?: readonly LocalSource[];
      readonly outside?: readonly OutsideExpression[];
    }
  | { readonly skipped: string };

export function recipeId(file: string, variant: string, mc: string): RecipeId {
  return `${mc ? `mc:${mc}:` : ""}${variant ? `virtual:${variant}:` : ""}${file}`;
}

export function splitRecipeId(id: RecipeId): { file: string; variant: string; mc: string } {
  const [, mc = "", variant = "", file = id] = /^(?:mc:([^:]*):)?(?:virtual:([^/]*):)?(.*)$/s.exec(id) ?? [];
  return { file, variant, mc };
}
