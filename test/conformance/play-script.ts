import { chmodSync, cpSync } from "node:fs";
import { join } from "node:path";
import { packageRoot, programPath } from "../../engine/installation.ts";
import { layerOf } from "./building/offline-folder.ts";
import { type Outcome, type Release, referenceFolder, run, scratchFolder } from "./reference.ts";
import { account, handOver } from "./results-folder.ts";

export const probes: string = join(packageRoot, "test/conformance/probes");
export const bakehouseCommand: readonly string[] = [process.execPath, programPath("bakehouse")];

/** BitBake's checkout, outside git, for the running test to change. */
export function checkoutCopy(release: Release): string {
  const folder = scratchFolder();
  const filter = (path: string) => !/\/bitbake\/(\.git|doc|lib\/toaster)$/.test(path);
  cpSync(referenceFolder(release.name, "bitbake"), folder, { recursive: true, verbatimSymlinks: true, filter });
  handOver(folder);
  return folder;
}

/** Runs a script of probes/ as an ordinary user in an empty folder. It gets the core and meta-offline before `words`. */
export function play(script: string, release: Release, words: readonly string[]): Promise<Outcome> {
  const cwd = scratchFolder();
  chmodSync(cwd, 0o777);
  const { uid, gid } = account();
  const user = uid === undefined ? [] : ["setpriv", `--reuid=${uid}`, `--regid=${gid}`, "--clear-groups"];
  const layers = [referenceFolder(release.name, "oe-core"), layerOf(release)];
  return run([...user, join(probes, script), ...layers, ...words], { cwd });
}
