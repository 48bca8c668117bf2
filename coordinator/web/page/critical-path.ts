import type { Run } from "./build-model.ts";

type Dependencies = ReadonlyMap<string, readonly string[]>;

interface Chain {
  readonly run: Run;
  readonly before: Chain | undefined;
  readonly length: number;
}

function longest(chains: Iterable<Chain | undefined>): Chain | undefined {
  let best: Chain | undefined;
  for (const chain of chains) if (chain && (!best || chain.length > best.length)) best = chain;
  return best;
}

/** The longest chains that end in a task's dependencies, looking through those that had nothing to do. */
function chainsBelow(id: string, dependencies: Dependencies, byTask: ReadonlyMap<string, Chain>): Chain[] {
  const found: Chain[] = [];
  const visited = new Set(dependencies.get(id));
  for (const dependency of visited) {
    const chain = byTask.get(dependency);
    if (chain) found.push(chain);
    else for (const further of dependencies.get(dependency) ?? []) visited.add(further);
  }
  return found;
}

/**
 * The chain of runs, each of which needs the one before it, that took the most time; first run first. No number of
 * agents would have made the build shorter. While the dependencies are not known, the recipe's previous task stands
 * in for them, or, before a recipe's first task, whatever ended last.
 */
export function criticalPath(runs: readonly Run[], dependencies: Dependencies, now = Date.now()): Run[] {
  const known = dependencies.size > 0;
  const byKey = new Map<string, Chain>();
  const moments = runs.flatMap((run) => [
    { run, time: run.start, isEnd: false },
    { run, time: Math.max(run.start, run.end ?? now), isEnd: true },
  ]);
  // At one moment, what has ended comes before what starts.
  const order = ({ run, time, isEnd }: (typeof moments)[number]) => (isEnd ? (time > run.start ? 0 : 2) : 1);
  moments.sort((a, b) => a.time - b.time || order(a) - order(b));
  const begun = new Map<Run, Chain | undefined>();
  let last: Chain | undefined;
  for (const { run, time, isEnd } of moments) {
    const key = known ? run.id : run.recipe;
    if (!isEnd) {
      const below = known && !run.setscene ? chainsBelow(run.id, dependencies, byKey) : [];
      begun.set(
        run,
        known ? longest([...below, run.setscene ? ownRun(byKey.get(key)) : undefined]) : (byKey.get(key) ?? last),
      );
      continue;
    }
    const before = begun.get(run);
    last = { run, before, length: (before?.length ?? 0) + time - run.start };
    byKey.set(key, longest([byKey.get(key), last]) as Chain);
  }
  const path: Run[] = [];
  for (let chain = longest(byKey.values()); chain; chain = chain.before) path.push(chain.run);
  return path.reverse();
}

/** A restore follows the run that made the artifact, and no other agent's restore. */
function ownRun(chain: Chain | undefined): Chain | undefined {
  return chain?.run.setscene ? chain.before : chain;
}
