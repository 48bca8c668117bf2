import type { DataStore } from "../datastore/datastore.ts";
import type { Operations } from "../python/link.ts";
import { rankProviders, rankRuntimeProviders } from "./provider-choice.ts";
import { listedProviders } from "./recipe-index.ts";
import { byPriority, type Candidate, chooseVersion, latestOf, type Preferences } from "./version-choice.ts";
import { versionOrder } from "./version-order.ts";

interface Described extends Candidate {
  readonly priority: number;
  readonly provides: readonly string[];
}

const priorityOf = ({ priority }: Described) => priority;
const idOf = ({ id }: Described) => id;

function preferencesIn(d: DataStore): Preferences<Described> {
  return {
    dialect: d.session.dialect,
    get: (name) => d.get(name),
    priorityOf,
    providedBy: ({ provides }) => provides,
    order: versionOrder(d.session),
    log: d.session.log,
  };
}

/** What `bb.providers` asks. */
export const providerOperations: Operations = {
  "providers.byPriority": (_, recipes: Described[]) => byPriority(recipes, priorityOf).map((group) => group.map(idOf)),
  "providers.latest": ({ session }, recipes: Described[]) =>
    recipes.length > 0 ? latestOf(recipes, versionOrder(session)).id : null,
  "providers.chooseVersion": (_, d: DataStore, recipes: Described[], item: string | null) => {
    if (recipes.length === 0) return [null, null, false];
    const { latest, preferred, required } = chooseVersion(recipes, preferencesIn(d), item ?? undefined);
    return [latest.id, preferred?.id ?? null, required];
  },
  "providers.rank": (_, d: DataStore, candidates: Described[], item: string, runtime: boolean) => {
    const preferences = preferencesIn(d);
    const { recipes, settings } = runtime
      ? rankRuntimeProviders(candidates, item, preferences)
      : rankProviders(candidates, item, preferences, listedProviders(preferences).get(item));
    return [recipes.map(idOf), settings.length];
  },
};
