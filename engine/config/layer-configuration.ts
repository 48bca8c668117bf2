import type { DataStore } from "../datastore/datastore.ts";
import { inlineReference } from "../datastore/key-expansion.ts";
import { UserError } from "../errors.ts";
import { loadFile } from "../evaluation/inclusion.ts";
import { joinPath } from "../text/paths.ts";
import { escapePattern, sorted } from "../text/python-text.ts";

/** The folders in `BBLAYERS`, all of which must exist. */
export function layerFolders(d: DataStore, listFile: string): string[] {
  const home = d.get("HOME");
  const folders = d
    .words("BBLAYERS")
    .map((folder) => folder.replace(/^~(?=\/|$)/, home ?? "~").replace(/(.)\/+$/, "$1"));
  if (folders.length === 0) throw new UserError(`${listFile} doesn't contain any BBLAYERS definition`);
  const missing = folders.filter((folder) => !d.session.files.fingerprint(folder).startsWith("folder"));
  if (missing.length === 0) return folders;
  throw new UserError(
    `The following layer directories do not exist:\n   ${missing.join("\n   ")}\nPlease check BBLAYERS in ${listFile}`,
  );
}

/** Reads each `conf/layer.conf`, and checks that the layers belong together. */
export function loadLayers(d: DataStore, folders: readonly string[]): void {
  // Series are taken out of the datastore as they appear, so that no layer can claim the core's by reference.
  const compatible = new Map<string, string[]>();
  let core: string[] = [];
  const { hidesLayerSeries } = d.session.dialect;
  const noteSeries = (): void => {
    for (const name of d.words("BBFILE_COLLECTIONS")) {
      const series = take(d, `LAYERSERIES_COMPAT_${name}`);
      if (series.length > 0) compatible.set(name, series);
    }
    if (core.length === 0) core = take(d, "LAYERSERIES_CORENAMES");
  };
  for (const folder of folders) {
    d.setVar("LAYERDIR", folder);
    d.setVar("LAYERDIR_RE", escapePattern(folder));
    loadFile(d, joinPath(folder, "conf/layer.conf"), { included: true, baseConfiguration: true });
    inlineReference(d, "LAYERDIR");
    inlineReference(d, "LAYERDIR_RE");
    if (hidesLayerSeries) noteSeries();
  }
  if (!hidesLayerSeries) noteSeries();
  d.delVar("LAYERDIR_RE");
  d.delVar("LAYERDIR");
  addDynamicFiles(d);
  checkSeries(d, compatible, core);
  if (!hidesLayerSeries) return;
  for (const [name, series] of compatible) d.setVar(`LAYERSERIES_COMPAT_${name}`, series.join(" "));
  d.setVar("LAYERSERIES_CORENAMES", core.join(" "));
}

function take(d: DataStore, name: string): string[] {
  const words = sorted(new Set(d.words(name)));
  if (words.length > 0 && d.session.dialect.hidesLayerSeries) d.delVar(name);
  return words;
}

function addDynamicFiles(d: DataStore): void {
  const enabled = d.words("BBFILE_COLLECTIONS");
  for (const entry of d.words("BBFILES_DYNAMIC")) {
    const [, negated, layer = "", files] = /^(!?)([^:]+):(.*)$/.exec(entry) ?? [];
    if (files === undefined) {
      throw new UserError(`Cannot read '${entry}' in BBFILES_DYNAMIC: write COLLECTION:PATTERN or !COLLECTION:PATTERN`);
    }
    if (enabled.includes(layer) !== Boolean(negated)) d.appendVar("BBFILES", ` ${files}`);
  }
}

function checkSeries(d: DataStore, compatible: ReadonlyMap<string, string[]>, core: readonly string[]): void {
  const names = d.words("BBFILE_COLLECTIONS");
  for (const [index, name] of names.entries()) {
    const series = compatible.get(name);
    if (names.indexOf(name) !== index) {
      throw new UserError(
        `BBFILE_COLLECTIONS names '${name}' twice. Remove one of the layers from BBLAYERS, or rename it in its layer.conf.`,
      );
    }
    if (!series) {
      if (d.get("BB_WORKERCONTEXT")) continue;
      d.session.warn(`Layer ${name} does not say which releases it suits: list them in LAYERSERIES_COMPAT_${name}.`);
    } else if (core.length === 0) {
      throw new UserError(
        `Layer '${name}' needs a core layer, and no layer sets LAYERSERIES_CORENAMES. Add the core layer to BBLAYERS.`,
      );
    } else if (!series.some((each) => core.includes(each))) {
      throw new UserError(
        `Layer ${name} is made for another release: LAYERSERIES_COMPAT_${name} lists ${series.join(" ")}, but the core layer is ${core.join(" ")}`,
      );
    }
  }
}
