import type { Session } from "../session.ts";

export interface Version {
  readonly pe: string;
  readonly pv: string;
  readonly pr: string;
}

export type VersionOrder = (left: Version, right: Version) => number;

/** Negative if `left` is older. Layers ask `bb.utils`, and so does the engine. */
export function versionOrder(session: Session): VersionOrder {
  const parts = ({ pe, pv, pr }: Version) => [pe, pv, pr];
  return (left, right) => session.python.call("bb.utils:vercmp", parts(left), parts(right));
}

/** As `-s` and `-g` show it. */
export function formatVersion({ pe, pv, pr }: Version): string {
  return `${pe}:${pv}-${pr}`;
}
