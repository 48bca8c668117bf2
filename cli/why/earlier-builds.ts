import type { Configuration } from "../../engine/config/configuration.ts";
import { UserError } from "../../engine/errors.ts";
import { BuildHistory, type PastBuild } from "../../engine/why/build-history.ts";
import type { EarlierBuild } from "../../engine/why/explain-rebuild.ts";
import { formatDuration } from "../terminal/quantities.ts";

function titleOf({ id, time }: PastBuild): string {
  return `build ${id} (${formatDuration(Date.now() - time)} ago)`;
}

/** The build directory's own builds, newest first, or the one whose id begins with `against`. */
export function* localBuilds(configuration: Configuration, against: string | undefined): Generator<EarlierBuild> {
  const history = new BuildHistory(configuration);
  if (against === undefined) {
    for (const [build, record] of history.records()) yield { title: titleOf(build), record };
    return;
  }
  const all = history.list();
  const [build, ...others] = all.filter(({ id }) => id.startsWith(against));
  if (!build || others.length > 0) {
    const problem = build ? `Several builds begin with '${against}'` : `This build directory has no build '${against}'`;
    throw new UserError([`${problem}; for a farm's build, give --farm.`, ...all.map(titleOf)].join("\n  "));
  }
  yield { title: titleOf(build), record: history.read(build.id) };
}
