import { distance } from "fastest-levenshtein";
import { UserError } from "../../../engine/errors.ts";
import { AdminServiceService, type Team } from "../../../proto/generated/bakehouse/v1/admin.ts";
import type { FarmClient } from "../farm-client.ts";

const SHORTEST_NAME = 4;

/** `team-a` and `team-b`, or `ci1` and `ci2`, are meant to differ. */
const stemOf = (name: string) => name.replace(/\d+|[-_][a-z]$/g, "");
const sorted = (name: string) => [...name].sort().join("");

/** The team that `name` is one slip of the fingers away from. */
export function likelyMeant(name: string, teams: readonly string[]): string | undefined {
  return teams.find((team) => {
    if (team.length < SHORTEST_NAME || stemOf(team) === stemOf(name)) return false;
    return distance(team, name) <= (sorted(team) === sorted(name) ? 2 : 1);
  });
}

/**
 * Refuses a name that looks like a mistyped team, and gives the other unknown ones. Scripts name teams before they
 * make them, so not every unknown name can be refused.
 */
export async function unknownTeams(farm: FarmClient, names: readonly string[]): Promise<string[]> {
  if (names.length === 0) return [];
  return unknownAmong((await farm.call(AdminServiceService.listTeams, {})).teams, names);
}

export function unknownAmong(known: readonly Team[], names: readonly string[]): string[] {
  const teams = known.map(({ name }) => name);
  const unknown = [...new Set(names)].filter((name) => name !== "*" && !teams.includes(name));
  for (const name of unknown) {
    const meant = likelyMeant(name, teams);
    if (meant) {
      throw new UserError(
        `There is no team ${name}. Did you mean ${meant}? To make it, run: bakehouse team set ${name}`,
      );
    }
  }
  return unknown;
}
