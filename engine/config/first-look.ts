import { dirname } from "node:path";
import { DataStore } from "../datastore/datastore.ts";
import { type Dialect, newestDialect } from "../dialect.ts";
import { UserError } from "../errors.ts";
import { loadFile } from "../evaluation/inclusion.ts";
import type { Invocation } from "../invocation.ts";
import type { Session } from "../session.ts";
import { findLayerList } from "./configuration-files.ts";
import { detectDialect, dialectNamed } from "./dialect-choice.ts";
import { passedThrough } from "./environment.ts";
import { layerFolders } from "./layer-configuration.ts";

/** Reads a `bblayers.conf` of any release: with underscores, both ways to write an override mean the same. */
const anyRelease: Dialect = { ...newestDialect, underscoreOverrides: true, oldVariableNames: true };

/** The layers tell the dialect, and the dialect says how to read their list. So the list is read twice. */
export function chooseDialect(session: Session, invocation: Invocation): Dialect {
  if (invocation.dialect) return dialectNamed(invocation.dialect);
  const found = lookForLayers(session, invocation);
  const warn = (message: string): void => session.log({ level: "warning", message, once: true });
  return found ? detectDialect(found.folders, found.top, warn) : newestDialect;
}

/** Says nothing, since the true reading meets the same faults. */
function lookForLayers(session: Session, invocation: Invocation): { top: string; folders: string[] } | undefined {
  const { log, dialect } = session;
  [session.log, session.dialect] = [() => {}, anyRelease];
  try {
    const d = new DataStore(session);
    const original = d.snapshot();
    for (const [name, value] of Object.entries(invocation.environment)) original.write(name).content = value;
    d.setVar("BB_ORIGENV", original);
    for (const [name, value] of Object.entries(passedThrough(invocation.environment))) d.setVar(name, value);
    const read = (file: string) => loadFile(d, file, { included: true, baseConfiguration: true });
    for (const file of invocation.preFiles ?? []) read(file);
    const list = findLayerList(session.files, d.get("BBPATH"), invocation.cwd);
    if (!list) return undefined;
    const top = dirname(dirname(list));
    d.setVar("TOPDIR", top);
    read(list);
    return { top, folders: layerFolders(d, list) };
  } catch (error) {
    if (error instanceof UserError) return undefined;
    throw error;
  } finally {
    [session.log, session.dialect] = [log, dialect];
    session.files.forget();
  }
}
