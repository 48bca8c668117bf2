import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { findLayerList } from "../../engine/config/configuration-files.ts";
import { passedThrough } from "../../engine/config/environment.ts";
import { UserError } from "../../engine/errors.ts";
import { engineOperations } from "../../engine/operations.ts";
import { Session } from "../../engine/session.ts";
import { decodeLines } from "../../engine/syntax/decode.ts";
import { currentInvocation } from "../build/invocation.ts";
import { inspect } from "../inspection.ts";

interface Edit {
  readonly alreadyThere: readonly string[];
  readonly unmatched: readonly string[];
  undo(): void;
}

/** Does not parse the configuration, so that the layer that breaks it can be removed. */
function editLayerList(add: readonly string[], remove: readonly string[]): Edit {
  const { cwd, environment } = currentInvocation();
  const session = Session.start(
    ({ message }) => console.error(message),
    { environment: passedThrough(environment) },
    engineOperations(),
  );
  try {
    const file = findLayerList(session.files, environment.BBPATH, cwd);
    if (!file) throw new UserError("Unable to find conf/bblayers.conf here or above. Is this the build directory?");
    const before = readFileSync(file);
    // Refuses a legacy code page with the line, before Python meets it.
    decodeLines(before, file);
    const answer = session.python.call("bb.utils:edit_bblayers_conf", file, add, remove);
    const [alreadyThere = [], unmatched = []] = answer as string[][];
    return { alreadyThere, unmatched, undo: () => writeFileSync(file, before) };
  } finally {
    session.close();
  }
}

/** Unless forced, keeps the change only if the configuration still parses. */
export async function addLayers(paths: readonly string[], force: boolean): Promise<void> {
  const folders = paths.map((path) => resolve(path));
  for (const folder of folders) {
    if (!existsSync(folder)) throw new UserError(`Specified layer directory ${folder} doesn't exist`);
    if (!existsSync(join(folder, "conf/layer.conf"))) {
      throw new UserError(`${folder} is not a layer: it has no conf/layer.conf`);
    }
  }
  const { alreadyThere, undo } = editLayerList(folders, []);
  for (const folder of alreadyThere) console.error(`Specified layer ${folder} is already in BBLAYERS`);
  if (force || alreadyThere.length === folders.length) return;
  try {
    await inspect({ quiet: 1 }, () => "");
  } catch (error) {
    undo();
    console.error("The configuration does not parse with that layer, so bblayers.conf is left as it was.");
    throw error;
  }
}

/** A layer is named by its path, by its folder's name, or by a pattern that starts with `*`. */
export function removeLayers(names: readonly string[]): void {
  const patterns = names.map((name) =>
    name.startsWith("*") ? name : name.includes("/") ? resolve(name) : `*/${name}`,
  );
  const { unmatched } = editLayerList([], patterns);
  if (unmatched.length === 0) return;
  throw new UserError(unmatched.map((pattern) => `No layers matching ${pattern} found in BBLAYERS`).join("\n"));
}
