// Task graphs for tests and simulations.
import type { ScheduledTask, TaskIndex } from "../../engine/schedule/contracts.ts";
import type { Random } from "./random.ts";

type Traits = Omit<Partial<ScheduledTask>, "hardDependencies" | "restoredWith" | "twin" | "sharesStampWith"> & {
  hard?: string[];
  twin?: string;
  sharesStampWith?: string;
};

/** Stands for `BB_SETSCENE_DEPVALID`: whether `lower` must be there when `upper` is restored. */
export type Companionship = (upper: ScheduledTask, lower: ScheduledTask) => boolean;

export const sysrootsOnly: Companionship = (upper, lower) =>
  upper.task === "do_populate_sysroot" && lower.task === "do_populate_sysroot";

/** Tasks are named `recipe:task`, without `do_`, and added after all that they depend on. */
export class GraphBuilder {
  private readonly specs: ScheduledTask[] = [];
  private readonly indices = new Map<string, TaskIndex>();

  add(name: string, dependencies: string[] = [], { hard, twin, sharesStampWith, ...traits }: Traits = {}): this {
    const [recipeId = "", task] = name.split(":");
    this.indices.set(name, this.specs.length);
    this.specs.push({
      recipeId,
      task: `do_${task}`,
      dependencies: [...new Set(dependencies)].map((each) => this.index(each)),
      hardDependencies: hard?.map((each) => this.index(each)),
      twin: twin === undefined ? undefined : this.index(twin),
      sharesStampWith: sharesStampWith === undefined ? undefined : this.index(sharesStampWith),
      ...traits,
    });
    return this;
  }

  /** `fetch`, `compile` with the sysroots of `needs`, and `populate_sysroot`. */
  library(name: string, needs: string[] = [], traits: Traits = {}): this {
    return this.add(`${name}:fetch`)
      .add(`${name}:compile`, [`${name}:fetch`, ...needs.map((need) => `${need}:populate_sysroot`)])
      .add(`${name}:populate_sysroot`, [`${name}:compile`], { hasSetscene: true, ...traits });
  }

  index(name: string): TaskIndex {
    const index = this.indices.get(name);
    if (index === undefined) throw new Error(`No task is named ${name}`);
    return index;
  }

  build(companionship: Companionship = sysrootsOnly): ScheduledTask[] {
    const { specs } = this;
    const below = new Set(specs.flatMap((spec) => spec.dependencies));
    const nearest: TaskIndex[][] = [];
    return specs.map((spec, index) => {
      const found = spec.dependencies.flatMap((lower) => (specs[lower]?.hasSetscene ? lower : (nearest[lower] ?? [])));
      nearest.push([...new Set(found)]);
      const kept = spec.hasSetscene
        ? nearest[index]?.filter((i) => companionship(spec, specs[i] as ScheduledTask))
        : [];
      return { isTarget: !below.has(index), restoredWith: kept, ...spec };
    });
  }
}

export function nameOf(task: ScheduledTask | undefined): string {
  return `${task?.recipeId}:${task?.task.slice("do_".length)}`;
}

/** `depth` rows of `width` libraries. Each needs two of the row below. */
export function lattice(width: number, depth: number): GraphBuilder {
  const graph = new GraphBuilder();
  for (let row = 0; row < depth; row++) {
    for (let column = 0; column < width; column++) {
      const needs = row === 0 ? [] : [column, (column + 1) % width].map((each) => `r${row - 1}c${each}`);
      graph.library(`r${row}c${column}`, needs);
    }
  }
  return graph;
}

/** Tasks that leave no artifact. */
const UNCACHED = ["compile", "share", "install"];

/**
 * Recipes of ten tasks in OpenEmbedded's shape, under one image. Each needs a few of the `reach` recipes before it.
 * `oddities` is the chance of each pattern that is hard on a scheduler.
 */
export function distribution(random: Random, recipes: number, reach: number, oddities = 0): GraphBuilder {
  const graph = new GraphBuilder();
  const odd = () => oddities > 0 && random.chance(oddities);
  const restorable = { hasSetscene: true };
  const packages: string[] = [];
  for (let number = 0; number < recipes; number++) {
    const own = (task: string) => `r${number}:${task}`;
    const earlier = (task: string) =>
      number > 0 ? [`r${random.between(0, Math.min(number, reach) - 1)}:${task}`] : [];
    const needs = Array.from({ length: random.between(0, 3) }, () => earlier("")).flat();
    const ofNeeds = (task: string) => needs.map((need) => need + task);
    graph
      .add(own("fetch"), [], { sharesStampWith: odd() ? earlier("fetch")[0] : undefined })
      .add(own("unpack"), [own("fetch")], { nostamp: odd() })
      .add(own("patch"), [own("unpack"), ...(odd() ? earlier("populate_sysroot") : [])], { noexec: odd() })
      .add(own("configure"), [own("patch"), ...ofNeeds("populate_sysroot"), ...(odd() ? earlier("patch") : [])])
      .add(own("compile"), [own("configure"), ...(odd() ? earlier(random.pick(UNCACHED) ?? "") : [])], {
        labels: odd() ? ["memory=large"] : undefined,
      });
    if (oddities > 0) graph.add(own("share"), [own("compile")], { ...restorable, hollow: random.chance(0.7) });
    graph
      .add(own("install"), [own(oddities > 0 ? "share" : "compile")], { fakeroot: true })
      .add(own("populate_sysroot"), [own("install")], restorable)
      .add(own("package"), [own("install"), ...ofNeeds("packagedata")], {
        ...restorable,
        noexec: odd(),
        hard: odd() ? earlier("populate_sysroot") : undefined,
      })
      .add(own("packagedata"), [own("package")], { ...restorable, neverCovered: odd() })
      .add(own("package_write"), [own("package"), own("packagedata")], {
        ...restorable,
        twin: odd() ? earlier("package_write")[0] : undefined,
      });
    packages.push(own("package_write"));
    // A recipe that waits for one that waits for it: recipes may do so, as long as their tasks do not.
    if (odd() && number > 0) graph.add(`r${number - 1}:late`, [`r${number - 1}:patch`, own("populate_sysroot")]);
  }
  return graph
    .add("image:rootfs", packages.slice(-200), { fakeroot: true })
    .add("image:image_complete", ["image:rootfs"], { ...restorable, hollow: odd(), fakeroot: true })
    .add("image:build", ["image:image_complete", ...packages], { noexec: true });
}
