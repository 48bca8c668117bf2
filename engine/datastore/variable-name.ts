import type { Place } from "../errors.ts";
import type { EditKind } from "./variable.ts";

/** `A:x:y` seen from the variable that it can replace: from `A:x` the suffix is `y`, from `A` it is `x:y`. */
export interface Alternative {
  readonly base: string;
  readonly name: string;
  readonly suffix: string;
  readonly conditions: readonly string[];
}

/** What the separators in a name mean. */
export interface NameShape {
  /** The name up to its first colon. */
  readonly stem: string;
  /** Set for `TARGET:append:CONDITION` and the like. */
  readonly edit: { readonly target: string; readonly kind: EditKind; readonly conditions: string[] } | undefined;
  readonly alternatives: readonly Alternative[];
  /** `A_append`, where the separator is a colon. */
  readonly usesOldSyntax: boolean;
}

const overrideStart = /[a-z0-9]/;
const oldOperator = /_(?:append|prepend|remove)/;
const mostShapes = 8000;
const noAlternatives: readonly Alternative[] = [];

/** One of the two ways to write an override: `A:x`, or `A_x` as BitBake 1.x did. */
export class OverrideSyntax {
  static readonly colons = new OverrideSyntax(":");
  static readonly underscores = new OverrideSyntax("_");
  private readonly shapes = new Map<string, NameShape>();
  private readonly editSuffix: RegExp;

  private constructor(readonly separator: ":" | "_") {
    this.editSuffix = new RegExp(`${separator}(append|prepend|remove)(?:${separator}([^A-Z]+)?)?$`);
  }

  /** The name that a variable is stored under. The last releases with underscores read a colon as one. */
  spell(name: string): string {
    return this.separator === "_" && name.includes(":") ? name.replaceAll(":", "_") : name;
  }

  shapeOf(name: string): NameShape {
    let shape = this.shapes.get(name);
    if (!shape) {
      if (this.shapes.size >= mostShapes) this.shapes.clear();
      shape = this.analyse(name);
      this.shapes.set(name, shape);
    }
    return shape;
  }

  private analyse(name: string): NameShape {
    const { separator } = this;
    const usesOldSyntax = separator === ":" && oldOperator.test(name) && !name.startsWith("__anon_");
    const first = name.indexOf(separator);
    if (first < 0) return { stem: name, edit: undefined, alternatives: noAlternatives, usesOldSyntax };
    const alternatives: Alternative[] = [];
    for (
      let cut = name.lastIndexOf(separator);
      cut > 0 && overrideStart.test(name.charAt(cut + 1));
      cut = name.lastIndexOf(separator, cut - 1)
    ) {
      const suffix = name.slice(cut + 1);
      alternatives.push({ base: name.slice(0, cut), name, suffix, conditions: suffix.split(separator) });
    }
    const stem = separator === ":" ? name.slice(0, first) : name;
    return { stem, edit: this.editOf(name), alternatives, usesOldSyntax };
  }

  private editOf(name: string): NameShape["edit"] {
    const match = this.editSuffix.exec(name);
    if (!match) return undefined;
    const conditions = match[2]?.split(this.separator) ?? [];
    return { target: name.slice(0, match.index), kind: match[1] as EditKind, conditions };
  }
}

/** `A_append_arm` as it is written today. */
export function modernSpelling(name: string): string {
  return name.replace(/_(append|prepend|remove)(_)?/, (_, operator, more) => `:${operator}${more ? ":" : ""}`);
}

/** An assignment whose name may be an override in the old spelling. */
export interface Suspect extends Place {
  readonly name: string;
  readonly base: string;
  readonly suffix: string;
  /** The suffix is an override only if `OVERRIDES` has it, as with a machine's name. */
  readonly ifActive: boolean;
}
