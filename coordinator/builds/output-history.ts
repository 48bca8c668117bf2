// Agents hold copies of each other's files, and change them further. This finds which state of a file is the last.
import type { File } from "../../proto/generated/bakehouse/v1/blobs.ts";
import { contentKey } from "../../store/files/content.ts";
import type { Lease } from "./journal-entry.ts";

/** One state of one path in one agent's build directory. */
export interface Sighting {
  /** Undefined once it has been removed. */
  readonly file: File | undefined;
  readonly workspace: string;
  readonly producer: string;
  /** The jobs that ran there at the time. One of them wrote it. */
  readonly writers: readonly Lease[];
}

export interface Verdict {
  readonly last: Sighting | undefined;
  /** A different file, from a task that did not know of `last`. */
  readonly rival?: Sighting;
  /** A run that no longer counts may have written it. */
  readonly isDoubtful?: boolean;
}

export const contentOf = (file: File | undefined) => file && (contentKey(file) || file.linkTarget);
const stateOf = ({ file }: Sighting) => file && `${file.mode} ${contentOf(file)}`;

/** `all` is in the order in which the agents reported. */
export function judge(all: readonly Sighting[], isVoid: (lease: Lease) => boolean): Verdict {
  const isSure = ({ writers }: Sighting) => !writers.some(isVoid);
  // What a void run alone has written is that run's too wherever it turns up in doubt.
  const voidStates = new Set(all.filter((each) => !isSure(each) && each.writers.every(isVoid)).map(stateOf));
  const possible = all.filter((each) => isSure(each) || !voidStates.has(stateOf(each)));
  const lastIn = (sightings: readonly Sighting[]) => [
    ...new Map(sightings.map((each) => [each.workspace, each])).values(),
  ];
  // A doubtful state gives way to what another agent has.
  const sightings = possible.filter(
    (each) => isSure(each) || !possible.some((other) => other.workspace !== each.workspace && isSure(other)),
  );
  const finals = lastIn(sightings).sort((a, b) => all.indexOf(a) - all.indexOf(b));
  const replaces = (newer: Sighting, older: Sighting) => {
    const mayBeCopy = older.writers.some(({ run }) => run.setscene);
    if (stateOf(newer) === stateOf(older) || !(mayBeCopy || all.indexOf(older) < all.indexOf(newer))) return false;
    return sightings.some((each) => each.workspace === newer.workspace && stateOf(each) === stateOf(older));
  };
  const standing = finals.filter((older) => !finals.some((newer) => replaces(newer, older)));
  if (standing.length === 0) return { last: finals.at(-1) };
  const present = standing.filter(({ file }) => file);
  const last = present.at(-1);
  if (!last) return { last };
  if (!isSure(last)) return { last, isDoubtful: true };
  return { last, rival: present.find(({ file }) => contentOf(file) !== contentOf(last.file)) };
}
