import { dirname, join } from "node:path";
import type { DataStore } from "../datastore/datastore.ts";
import { UserError } from "../errors.ts";
import { inherit } from "../evaluation/classes.ts";
import { includedFiles, loadFile } from "../evaluation/inclusion.ts";
import type { Invocation } from "../invocation.ts";
import { registerHandlers } from "../python/events.ts";
import type { MetadataFiles } from "../syntax/metadata-files.ts";
import { joinPath } from "../text/paths.ts";
import { layerFolders, loadLayers } from "./layer-configuration.ts";

const asBase = { included: true, baseConfiguration: true };

/** Reads one configuration: `bblayers.conf`, the layers, `bitbake.conf` and the global classes. */
export function readConfigurationFiles(environment: DataStore, invocation: Invocation, mc: string): DataStore {
  const { session } = environment;
  let d = environment.createCopy();
  d.setVar("BB_CURRENT_MC", mc || session.dialect.defaultConfigurationName);
  for (const file of invocation.preFiles ?? []) loadFile(d, file, asBase);
  const layerList = findLayerList(session.files, d.get("BBPATH"), invocation.cwd);
  if (layerList) {
    const top = dirname(dirname(layerList));
    d.setVar("TOPDIR", top);
    loadFile(d, layerList, asBase);
    const folders = layerFolders(d, layerList);
    if (session.dialect.setsCacheDir) setIfEmpty(d, "BB_CACHEDIR", "${TOPDIR}/cache");
    session.python.send("bakehouse.bytecode:try_folder", join(top, "cache"));
    // LAYERDIR is written only into what the layers themselves assign.
    d = d.createCopy();
    loadLayers(d, folders);
  }
  if (!d.get("BBPATH")) {
    const advice = " and there is no conf/bblayers.conf here or above.\nIs this the build directory?";
    throw new UserError(`The BBPATH variable is not set${layerList ? "" : advice}`);
  }
  setIfEmpty(d, "TOPDIR", invocation.cwd);
  if (session.dialect.setsCacheDir) setIfEmpty(d, "BB_CACHEDIR", "${TOPDIR}/cache");
  for (const file of ["conf/bitbake.conf", ...(invocation.postFiles ?? [])]) loadFile(d, file, asBase);
  for (const name of ["base", ...d.words("INHERIT")]) inherit(d, name, { file: "configuration INHERITs", line: 0 });
  registerHandlers(d);
  d.setVar("BBINCLUDED", includedFiles(d));
  return d;
}

function setIfEmpty(d: DataStore, name: string, value: string): void {
  if (!d.get(name)) d.setVar(name, value);
}

/** On `BBPATH`, or else in the current folder or one above it. */
export function findLayerList(
  files: MetadataFiles,
  searchPath: string | null | undefined,
  cwd: string,
): string | undefined {
  const candidates = searchPath ? searchPath.split(":").map((folder) => joinPath(folder, "conf/bblayers.conf")) : [];
  for (let folder = cwd; folder !== "/"; folder = dirname(folder)) candidates.push(join(folder, "conf/bblayers.conf"));
  const found = candidates.find((path) => files.isFile(path));
  return found && (found.startsWith("/") ? found : files.absolute(found));
}
