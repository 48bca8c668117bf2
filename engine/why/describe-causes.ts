import type { CauseReport } from "./cause-report.ts";
import type { Cause } from "./root-causes.ts";
import { textChange } from "./text-change.ts";

const [mostCauses, mostLines, mostNames, widestValue] = [4, 3, 3, 100];

export function count(number: number, noun: string): string {
  return `${number.toLocaleString("en-US")} ${noun}${number === 1 ? "" : "s"}`;
}

/** A few lines for each cause. Unless `all` is asked for, long lists and values are cut short. */
export class CauseWriter {
  constructor(private readonly all: boolean) {}

  describe(causes: readonly CauseReport[]): string[] {
    const shown = this.all ? causes : causes.slice(0, mostCauses);
    const lines = shown.flatMap((cause) => ["", ...this.describeOne(cause)]);
    const rest = causes.slice(shown.length);
    if (rest.length === 0) return lines;
    const names = [...new Set(rest.map(({ cause }) => ("name" in cause ? cause.name : cause.kind)))];
    return [...lines, "", `${count(rest.length, "more cause")} (${this.list(names, 8)}); --all shows each.`];
  }

  private describeOne({ cause, origin, recipes, tasks, followingTasks, affectedRecipes }: CauseReport): string[] {
    const [heading, ...details] = this.explain(cause);
    if (origin)
      details.push(origin.file === "environment" ? "set by the environment" : `set at ${origin.file}:${origin.line}`);
    const names = recipes.length === 1 ? tasks : [...new Set(tasks.map((label) => label.replace(/.*:/, "")))];
    const following = `${count(followingTasks, "task")} ${followingTasks === 1 ? "follows" : "follow"} from it`;
    details.push(`changes ${this.list(names)}; ${following} (${count(affectedRecipes, "recipe")} in all)`);
    return [`${this.list(recipes)}: ${heading}`, ...details.map((line) => `  ${line}`)];
  }

  private explain(cause: Cause): string[] {
    switch (cause.kind) {
      case "value":
        return [`${cause.name} changed`, ...this.values(cause.before, cause.now)];
      case "contents":
        return [`${cause.name} ${cause.contained ? "now contains" : "no longer contains"} "${cause.words}"`];
      case "references":
        return [`${cause.name} ${this.gainsAndLosses(cause)}`];
      case "file": {
        const verb = cause.before && cause.now ? "changed" : cause.now ? "was added" : "was removed";
        return [
          `file ${cause.name} ${verb}`,
          cause.path,
          `old checksum: ${cause.before ?? "none"}`,
          `new checksum: ${cause.now ?? "none"}`,
        ];
      }
      case "dependencies":
        return [this.gainsAndLosses(cause)];
      case "unstable":
        return ["a variable differs each time that the recipe is parsed; `bakehouse build -S none` names it"];
      case "forced":
        return ["a forced run (-f or -C) tainted one of the two builds; `-c clean` removes a taint"];
      case "nostamp":
        return ["a task with the nostamp flag runs in every build"];
      case "new":
        return ["that build did not go as far as this task"];
    }
  }

  private gainsAndLosses({ added, removed }: { added: string[]; removed: string[] }): string {
    const gains = added.length > 0 ? [`now depends on ${this.list(added)}`] : [];
    return [...gains, ...(removed.length > 0 ? [`no longer depends on ${this.list(removed)}`] : [])].join(", and ");
  }

  private values(before: string | null, now: string | null): string[] {
    const { byLines, removed, added } = textChange(before ?? "", now ?? "");
    if (byLines && removed.length + added.length > 0) return [...this.lines("-", removed), ...this.lines("+", added)];
    let same = 0;
    while (before && now && same < before.length && before[same] === now[same]) same++;
    return [`old: ${this.excerpt(before, same)}`, `new: ${this.excerpt(now, same)}`];
  }

  /** The value, or the part of a long one that lies around `position`. */
  private excerpt(value: string | null, position: number): string {
    if (value === null) return "not set";
    const start = this.all || position < widestValue / 2 ? 0 : position - widestValue / 4;
    const end = this.all ? value.length : start + widestValue;
    return `${start > 0 ? "…" : ""}"${value.slice(start, end).replaceAll("\n", "\\n")}"${end < value.length ? "…" : ""}`;
  }

  private lines(sign: string, lines: readonly string[]): string[] {
    const shown = this.all || lines.length <= mostLines ? lines : lines.slice(0, mostLines - 1);
    const rest = lines.length > shown.length ? [`(${count(lines.length - shown.length, "more line")})`] : [];
    return [...shown, ...rest].map(
      (line) => `${sign} ${this.all || line.length <= widestValue ? line : `${line.slice(0, widestValue)}…`}`,
    );
  }

  private list(names: readonly string[], most = mostNames): string {
    if (this.all || names.length <= most) return names.join(", ");
    return `${names.slice(0, most).join(", ")} and ${(names.length - most).toLocaleString("en-US")} more`;
  }
}
