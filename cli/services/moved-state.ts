// A farm that has moved to NATS leaves its old state in its folder, where it looks like the real one.
import { existsSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import type { StateSettings } from "../../coordinator/state/open-state.ts";
import { UserError } from "../../engine/errors.ts";

const markIn = (dir: string) => join(dir, "state/moved-to-nats");

/** Notes in the farm's folder which state is in use from now on. */
export function noteStateInUse(dir: string | undefined, state: StateSettings): void {
  if (!dir || !existsSync(join(dir, "state"))) return;
  if ("folder" in state) rmSync(markIn(dir), { force: true });
  else writeFileSync(markIn(dir), "This farm keeps its state in NATS. The files here are from before.\n");
}

export function refuseMovedState(dir: string): void {
  if (!existsSync(markIn(dir))) return;
  throw new UserError(
    `The farm in ${dir} keeps its state in NATS, and its files are out of date. Give --nats. ` +
      `To back up the old files, remove ${markIn(dir)}.`,
  );
}
