import type { Alternative } from "./variable-name.ts";

/** The value of `OVERRIDES`, and the choices that follow from it. */
export class ActiveOverrides {
  static readonly none = new ActiveOverrides([]);
  private readonly ranks = new Map<string, number>();

  constructor(
    readonly list: readonly string[],
    private readonly separator = ":",
  ) {
    for (const [rank, override] of list.entries()) {
      if (!this.ranks.has(override)) this.ranks.set(override, rank);
    }
  }

  allows(conditions: readonly string[]): boolean {
    for (const condition of conditions) if (!this.ranks.has(condition)) return false;
    return true;
  }

  /** An override may have an underscore of its own, as `x86_64` has, even where that is the separator. */
  selects({ suffix, conditions }: Alternative): boolean {
    return this.allows(conditions) || (conditions.length > 1 && this.ranks.has(suffix));
  }

  /** The name of the alternative that replaces a variable's own value, if any is active. */
  choose(alternatives: readonly Alternative[]): string | undefined {
    let best: string | undefined;
    let bestRank = -1;
    for (const alternative of alternatives) {
      if (!this.selects(alternative)) continue;
      const { name, suffix, conditions } = alternative;
      if (conditions.length > 1) return this.chooseAmongCompound(alternatives);
      const rank = this.ranks.get(suffix) ?? -1;
      if (rank >= bestRank) {
        best = name;
        bestRank = rank;
      }
    }
    return best;
  }

  /**
   * Sweeps `OVERRIDES` left to right, again and again. An override peels itself off the end of each suffix; a suffix
   * that is only that override finishes, and the last to finish wins.
   */
  private chooseAmongCompound(alternatives: readonly Alternative[]): string | undefined {
    const waiting = new Map<string, string>();
    for (const each of alternatives) if (this.selects(each)) waiting.set(each.suffix, each.name);
    let winner: string | undefined;
    for (let peeled = true; peeled; ) {
      peeled = false;
      for (const override of this.list) {
        const ending = this.separator + override;
        for (const suffix of [...waiting.keys()]) {
          const name = waiting.get(suffix);
          if (name === undefined || (suffix !== override && !suffix.endsWith(ending))) continue;
          waiting.delete(suffix);
          if (suffix === override) winner = name;
          else {
            waiting.set(suffix.replaceAll(ending, ""), name);
            peeled = true;
          }
        }
      }
    }
    return winner;
  }
}
