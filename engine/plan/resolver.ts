import { HandledError } from "../errors.ts";
import type { RecipeInfo } from "../recipe/recipe-info.ts";
import type { Findings } from "./findings.ts";
import { addTo } from "./grouping.ts";
import type { Namespace, Providers } from "./providers.ts";
import { type MulticonfigNeed, type RecipeNeeds, readNeeds } from "./recipe-needs.ts";

export interface ResolverOptions {
  readonly keepGoing: boolean;
  readonly allowIncomplete: boolean;
  /** `universe` is expected to hold things that cannot be built. */
  readonly missingLevel: "error" | "warning";
  readonly isAssumed: (name: string) => boolean;
}

/** A name that something needs. */
interface Wanted {
  readonly name: string;
  readonly namespace: Namespace;
  /** Those that can still be built, best first. */
  providers: RecipeInfo[];
  readonly needers: RecipeInfo[];
  state: "new" | "seen" | "failed";
  isTarget: boolean;
}

/**
 * Finds, in one multiconfig, a recipe for every name that the targets lead to. Each eligible provider is followed,
 * not only the best, so that one which turns out to be unbuildable gives way to the next.
 */
export class Resolver {
  /** Every recipe that was followed and can be built. */
  readonly needs = new Map<RecipeInfo, RecipeNeeds>();
  readonly multiconfigNeeds = new Map<string, MulticonfigNeed>();
  /** The names that each recipe which was followed is a provider of. */
  readonly offers = new Map<RecipeInfo, Wanted[]>();
  private readonly wanted = { build: new Map<string, Wanted>(), runtime: new Map<string, Wanted>() };
  private readonly pending: Record<Namespace, Wanted[]> = { build: [], runtime: [] };
  private worldNames: string[] | undefined;

  constructor(
    readonly providers: Providers,
    private readonly options: ResolverOptions,
    private readonly findings: Findings,
  ) {}

  /** Whether the result depends on every recipe, through `world`. */
  get usedWorld(): boolean {
    return this.worldNames !== undefined;
  }

  /** The first request decides it for the whole build. */
  world(task?: string): string[] {
    this.worldNames ??= this.providers.index.world(task);
    return this.worldNames;
  }

  providerOf(name: string, namespace: Namespace): RecipeInfo | undefined {
    return this.wanted[namespace].get(name)?.providers[0];
  }

  chosenProviders(): Map<string, RecipeInfo> {
    const chosen = new Map<string, RecipeInfo>();
    for (const { name, providers } of this.wanted.build.values()) if (providers[0]) chosen.set(name, providers[0]);
    return chosen;
  }

  addTarget(name: string): RecipeInfo | undefined {
    const wanted = this.want(name, "build");
    if (wanted.state === "new" && !this.provide(wanted)) {
      if (!this.options.keepGoing) throw new HandledError(`Nothing PROVIDES '${name}'`);
      this.fail(wanted);
    }
    wanted.isTarget = true;
    return wanted.providers[0];
  }

  /** Follows everything that is needed so far. */
  complete(): void {
    while (this.pending.build.length + this.pending.runtime.length > 0) {
      for (const namespace of ["build", "runtime"] as const) {
        for (const wanted of this.pending[namespace].splice(0)) {
          if (wanted.state !== "new" || this.provide(wanted)) continue;
          if (namespace === "runtime" || !this.options.allowIncomplete) this.fail(wanted);
        }
      }
    }
  }

  private want(name: string, namespace: Namespace, needer?: RecipeInfo): Wanted {
    let wanted = this.wanted[namespace].get(name);
    if (!wanted) {
      wanted = { name, namespace, providers: [], needers: [], state: "new", isTarget: false };
      this.wanted[namespace].set(name, wanted);
      this.pending[namespace].push(wanted);
    }
    if (needer && wanted.needers.at(-1) !== needer) wanted.needers.push(needer);
    return wanted;
  }

  /** False, with the reason logged, if no recipe will do. */
  private provide(wanted: Wanted): boolean {
    const { name, namespace, needers } = wanted;
    wanted.state = "seen";
    if (this.options.isAssumed(name)) return true;
    const ranking = this.providers.rank(name, namespace);
    const eligible = ranking?.recipes.filter((recipe) => this.needs.has(recipe) || !this.offers.has(recipe)) ?? [];
    if (!ranking || eligible.length === 0) {
      this.providers.reportMissing(name, namespace, needers, ranking !== undefined, this.options.missingLevel);
      return false;
    }
    const { settings } = ranking;
    if (settings.length > 1) {
      const advice = `Set PREFERRED_RPROVIDER_${name} to choose`;
      const conflict = `Runtime dependency ${name} has conflicting PREFERRED_PROVIDER entries: ${settings.join(", ")}`;
      this.findings.say("error", `${conflict}\n${advice}`);
      return false;
    }
    if (eligible.length > 1 && settings.length === 0) this.providers.reportAmbiguous(name, namespace, eligible);
    wanted.providers = [...eligible];
    const unseen = eligible.filter((recipe) => !this.offers.has(recipe));
    for (const recipe of eligible) addTo(this.offers, recipe, wanted);
    for (const recipe of unseen) this.follow(recipe);
    return true;
  }

  private follow(recipe: RecipeInfo): void {
    const needs = readNeeds(recipe, this.dependsOf(recipe), this.findings);
    this.needs.set(recipe, needs);
    for (const need of needs.multiconfig) this.multiconfigNeeds.set(need.text, need);
    for (const list of needs.ofTasks.values())
      for (const { name, namespace } of list) this.want(name, namespace, recipe);
    for (const namespace of ["build", "runtime"] as const) {
      for (const name of needs[namespace]) {
        if (this.want(name, namespace, recipe).state !== "failed") continue;
        this.failAll(this.withdraw(recipe, [name]));
        return;
      }
    }
  }

  private dependsOf({ extraDependsCode, file, pn, depends }: RecipeInfo): readonly string[] {
    if (!extraDependsCode) return depends;
    const { data, index } = this.providers;
    const byPn = Object.fromEntries([...index.byPn].map(([name, recipes]) => [name, recipes.map(({ id }) => id)]));
    const args = [extraDependsCode, file, pn, depends, this.world(), byPn] as const;
    return data.session.python.call("bakehouse.extra_depends:calculate", ...args) as string[];
  }

  private fail(wanted: Wanted): void {
    this.failAll([{ wanted, chain: [wanted.name] }]);
  }

  /** Gives up these names, then the recipes that need them, then the names that only those provide. */
  private failAll(failures: Failure[]): void {
    for (const { wanted, chain } of failures) {
      wanted.state = "failed";
      const path = `Missing or unbuildable dependency chain was: ${chain.join(" -> ")}`;
      if (wanted.isTarget && !this.options.keepGoing) {
        this.findings.fatal(`Required build target '${wanted.name}' has no buildable providers.\n${path}`);
      }
      const [level, kind] =
        wanted.namespace === "runtime"
          ? (["note", "Runtime target"] as const)
          : ([wanted.isTarget ? "note" : "verbose", "Target"] as const);
      this.findings.say(level, `${kind} '${wanted.name}' is unbuildable, removing...\n${path}`);
      for (const recipe of wanted.needers) failures.push(...this.withdraw(recipe, chain));
    }
  }

  /** Returns the names that are left with no provider. */
  private withdraw(recipe: RecipeInfo, cause: readonly string[]): Failure[] {
    if (!this.needs.delete(recipe)) return [];
    return (this.offers.get(recipe) ?? []).flatMap((wanted) => {
      wanted.providers = wanted.providers.filter((other) => other !== recipe);
      return wanted.providers.length > 0 ? [] : [{ wanted, chain: [wanted.name, ...cause] }];
    });
  }
}

interface Failure {
  readonly wanted: Wanted;
  /** From the name down to what is missing. */
  readonly chain: readonly string[];
}
