// Which agent gets a group: the one on which its main task is expected to finish first.
import { createHash } from "node:crypto";
import { transferDuration } from "./durations.ts";
import type { Group } from "./groups.ts";
import type { Roster } from "./roster.ts";
import type { TaskState } from "./task-state.ts";
import type { Workplace } from "./workplace.ts";

/** Of the agents that hold a group's inputs, only so many are weighed, so that a choice stays cheap on a large farm. */
const MOST_HOLDERS = 6;

type Refusal = (workplace: Workplace) => boolean;

const suits = (workplace: Workplace, group: Group) => !workplace.draining && workplace.offers(group.labels);
const load = (workplace: Workplace) => workplace.assigned.size / workplace.slots;

/** `offered` are the agents that could start on it now; undefined if none of them suits. */
export function chooseAgent(
  group: Group,
  roster: Roster,
  offered: ReadonlySet<Workplace>,
  refuses: Refusal,
): Workplace | undefined {
  let emptiest: Workplace | undefined;
  for (const workplace of offered) {
    if ((emptiest && load(workplace) >= load(emptiest)) || !suits(workplace, group) || refuses(workplace)) continue;
    emptiest = workplace;
    if (load(emptiest) === 0) break;
  }
  if (!emptiest || group.restores || roster.size === 1) return emptiest;

  const baseline = missingInputs(group, emptiest);
  const weight = group.main?.duration ?? 0;
  // Tasks use every core that they find, so a busy agent is a slower one.
  const costOn = (workplace: Workplace, missing: readonly TaskState[]) =>
    missing.reduce((sum, input) => sum + transferDuration(input), 0) / workplace.slots + load(workplace) * weight;
  let best = { workplace: emptiest, cost: costOn(emptiest, baseline) };
  for (const name of likelyHolders(baseline)) {
    const workplace = roster.get(name);
    if (!workplace || !suits(workplace, group) || !offered.has(workplace) || refuses(workplace)) continue;
    const cost = costOn(workplace, missingInputs(group, workplace));
    if (cost < best.cost) best = { workplace, cost };
  }
  return best.workplace;
}

/** One of the agents that hold the fewest of the group's inputs, however busy it is. */
export function scatterAgent(group: Group, roster: Roster, seed: number, refuses: Refusal): Workplace | undefined {
  const ranked = [...roster.all()]
    .filter((workplace) => suits(workplace, group))
    .map((workplace) => ({
      workplace,
      missing: group.restores ? 0 : missingInputs(group, workplace).length,
      lot: createHash("sha256").update(`${seed} ${group.tasks[0]?.index} ${workplace.name}`).digest().readUInt32BE(),
    }))
    .sort((a, b) => b.missing - a.missing || load(a.workplace) - load(b.workplace) || a.lot - b.lot);
  const chosen = ranked[0]?.workplace;
  return chosen && !refuses(chosen) ? chosen : undefined;
}

/** What the agent would have to be given before it can run the group's main task. */
function missingInputs(group: Group, workplace: Workplace): TaskState[] {
  const own = new Set(group.tasks);
  const readers = new Set(group.main ? [group.main, ...group.waiting] : group.waiting);
  const missing = new Set<TaskState>();
  for (const task of readers) {
    for (const input of workplace.missingInputs(task)) {
      if (input.isToRun ? own.has(input) : input.recorded) readers.add(input);
      if (!input.isToRun) missing.add(input);
    }
  }
  return [...missing];
}

/** Those of effects come first, then those of the nearest inputs. */
function likelyHolders(missing: readonly TaskState[]): Set<string> {
  const names = new Set<string>();
  for (const input of [...missing.filter((task) => !task.restorable), ...missing]) {
    for (const name of input.holders) {
      if (names.add(name).size >= MOST_HOLDERS) return names;
    }
  }
  return names;
}
