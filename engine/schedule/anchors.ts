// A result that cannot travel ties its readers to the agents that hold it.
import type { Group } from "./groups.ts";
import type { Roster } from "./roster.ts";
import type { TaskState } from "./task-state.ts";
import type { Workplace } from "./workplace.ts";

const placesOf = (anchor: TaskState) => (anchor.isRunning ? anchor.runners : anchor.holders);

function candidates({ anchors, labels }: Group, roster: Roster): Workplace[] {
  const names = new Set(anchors.flatMap(placesOf));
  return [...names].flatMap((name) => roster.get(name) ?? []).filter((workplace) => workplace.offers(labels));
}

/** Undefined for a group that can go anywhere. */
export function possibleHomes(group: Group, roster: Roster): Workplace[] | undefined {
  if (group.anchors.length === 0) return undefined;
  return candidates(group, roster).filter(({ name }) =>
    group.anchors.every((anchor) => placesOf(anchor).includes(name)),
  );
}

/**
 * A result can turn out not to travel when its reader has already begun elsewhere. The agent with the most work then
 * keeps it, and the rest is done again there. Returns whether there was such a case.
 */
export function settleConflicts(groups: Iterable<Group>, roster: Roster, clear: (agent: string) => void): boolean {
  for (const group of groups) {
    if (possibleHomes(group, roster)?.length !== 0) continue;
    const { anchors } = group;
    const isOn = (anchor: TaskState, workplace?: Workplace) => placesOf(anchor).includes(workplace?.name ?? "");
    const workOn = (workplace: Workplace) =>
      anchors.reduce((sum, anchor) => sum + (isOn(anchor, workplace) ? anchor.duration : 0), 0);
    const [kept] = candidates(group, roster).sort((a, b) => workOn(b) - workOn(a));
    for (const anchor of anchors) anchor.rooted ||= !anchor.isRunning;
    for (const name of new Set(anchors.filter((anchor) => !isOn(anchor, kept)).flatMap(placesOf))) clear(name);
    return true;
  }
  return false;
}
