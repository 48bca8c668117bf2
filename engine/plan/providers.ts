import type { Configuration } from "../config/configuration.ts";
import type { DataStore } from "../datastore/datastore.ts";
import { expandKeys } from "../datastore/key-expansion.ts";
import type { RecipeInfo } from "../recipe/recipe-info.ts";
import { closeMatches, suggest } from "./close-matches.ts";
import type { Findings } from "./findings.ts";
import { type Ranking, rankProviders, rankRuntimeProviders } from "./provider-choice.ts";
import { listedProviders, RecipeIndex, runtimeAliases } from "./recipe-index.ts";
import { type Preferences, versionSettings } from "./version-choice.ts";
import { versionOrder } from "./version-order.ts";

/** Build-time names (`DEPENDS`, `PROVIDES`) and run-time ones (`RDEPENDS`, `PACKAGES`) are separate. */
export type Namespace = "build" | "runtime";

/** Which recipes of one multiconfig answer to a name, in the order that the configuration prefers. */
export class Providers {
  readonly data: DataStore;
  readonly index: RecipeIndex;
  readonly preferences: Preferences<RecipeInfo>;
  private readonly skipped: readonly RecipeInfo[];
  private readonly listed: ReadonlyMap<string, string>;
  private readonly versioned = new Map<string, boolean>();

  constructor(
    configuration: Configuration,
    readonly mc: string,
    all: readonly RecipeInfo[],
    private readonly findings: Findings,
  ) {
    const own = all.filter((recipe) => recipe.mc === mc);
    this.skipped = own.filter(({ skipped }) => skipped !== undefined);
    this.index = new RecipeIndex(
      configuration.session,
      own.filter(({ skipped }) => skipped === undefined),
    );
    this.data = configuration.dataOf(mc).createCopy();
    expandKeys(this.data);
    this.preferences = {
      dialect: configuration.session.dialect,
      get: (name) => this.data.get(name),
      priorityOf: ({ file }) => configuration.layerPriority(file),
      providedBy: ({ pn }) => this.index.providedBy(pn),
      order: versionOrder(configuration.session),
      log: findings.log,
    };
    this.listed = listedProviders(this.preferences);
  }

  /** Undefined if no recipe has the name at all. */
  rank(name: string, namespace: Namespace): Ranking<RecipeInfo> | undefined {
    const all = namespace === "build" ? this.index.providers.get(name) : this.index.runtimeProviders(name);
    if (!all?.length) return undefined;
    if (all.length === 1 && !this.asksForVersion(all[0] as RecipeInfo)) return { recipes: [...all], settings: [] };
    return namespace === "build"
      ? rankProviders(all, name, this.preferences, this.listed.get(name))
      : rankRuntimeProviders(all, name, this.preferences);
  }

  reportAmbiguous(name: string, namespace: Namespace, recipes: readonly RecipeInfo[]): void {
    const runtime = namespace === "runtime";
    const names = recipes.map(({ pn }) => pn);
    this.findings.say(
      "note",
      `Multiple providers are available for ${runtime ? "runtime " : ""}${name} (${names.join(", ")})\n` +
        `Set PREFERRED_${runtime ? "R" : ""}PROVIDER_${name} to choose one`,
    );
    this.findings.fire(this.data, "bb.event:MultipleProviders", name, names, runtime);
  }

  /** `known`: recipes have the name, but none can be used. */
  reportMissing(
    name: string,
    namespace: Namespace,
    needers: readonly RecipeInfo[],
    known: boolean,
    level: "error" | "warning",
  ): void {
    const runtime = namespace === "runtime";
    const r = runtime ? "R" : "";
    const reasons = known ? [`No eligible ${r}PROVIDERs exist for '${name}'`] : this.skipReasons(name, runtime);
    const matches = reasons.length > 0 ? [] : this.suggestions(name, runtime);
    const ids = needers.map(({ id }) => id);
    const need = ids.length > 0 ? ` (but ${ids.join(", ")} ${r}DEPENDS on or otherwise requires it)` : "";
    this.findings.say(level, [`Nothing ${r}PROVIDES '${name}'${need}${suggest(matches)}`, ...reasons].join("\n"));
    this.findings.fire(this.data, "bb.event:NoProvider", name, runtime, ids, reasons, matches);
  }

  private asksForVersion({ pn }: RecipeInfo): boolean {
    const asks = this.versioned.get(pn) ?? versionSettings(pn, this.preferences).some((value) => value !== null);
    this.versioned.set(pn, asks);
    return asks;
  }

  private skipReasons(name: string, runtime: boolean): string[] {
    return this.skipped.flatMap((recipe) => {
      const { pn, provides, packages, skipped } = recipe;
      if (pn === name) return [`${pn} was skipped: ${skipped}`];
      const names = runtime ? [...runtimeAliases(recipe), ...packages.map((entry) => entry.name)] : provides;
      return names.includes(name) ? [`${pn} ${runtime ? "R" : ""}PROVIDES ${name} but was skipped: ${skipped}`] : [];
    });
  }

  private suggestions(name: string, runtime: boolean): string[] {
    if (runtime) return closeMatches(name, this.index.runtimeNames());
    return [
      ...closeMatches(name, [...this.index.providers.keys(), ...this.skipped.map(({ pn }) => pn)]),
      ...this.index.runtimeProviders(name).map(({ pn }) => `${pn} RPROVIDES ${name}`),
    ];
  }
}
