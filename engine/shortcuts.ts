import type { Invocation } from "./invocation.ts";

/** In the environment, so that it reaches every process of a build, on a farm too. `--no-shortcuts` sets it. */
export const noShortcutsVariable = "BAKEHOUSE_NO_SHORTCUTS";

/** False if the user wants every recipe parsed, every expression run, and no cache read or written. */
export function allowsShortcuts({ environment }: Pick<Invocation, "environment">): boolean {
  return ["", "0"].includes(environment[noShortcutsVariable] ?? "");
}
