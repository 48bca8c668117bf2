import { createHash } from "node:crypto";
import { sorted } from "../text/python-text.ts";
import { DataStore } from "./datastore.ts";
import { nameIn } from "./renamed-variables.ts";
import { PythonObject, type Value } from "./value.ts";

/** For each name, a text that changes whenever anything stored under it does. */
export function describeVariables(d: DataStore): Map<string, string> {
  const listed = d.words(nameIn(d.session.dialect, "BB_HASHCONFIG_IGNORE_VARS"));
  const ignored = new Set([...listed, "BB_ORIGENV", "__configuration_files"]);
  const text = (value: Value | undefined): string => {
    if (typeof value === "string") return `"${value}`;
    if (value instanceof DataStore) return digestOf(value);
    return value instanceof PythonObject ? d.session.toText(value) : (JSON.stringify(value) ?? "");
  };
  const described = new Map<string, string>();
  for (const [name, variable] of d.table.visible()) {
    if (ignored.has(name)) continue;
    let description = `${text(variable.content)}\0${text(variable.weakDefault)}`;
    for (const edit of variable.edits) description += `\0:${edit.kind}:${edit.conditions}\0${text(edit.text)}`;
    for (const [flag, value] of variable.flags) description += `\0[${flag}\0${text(value)}`;
    for (const [flag, value] of variable.weakFlags) description += `\0?${flag}\0${text(value)}`;
    described.set(name, description);
  }
  for (const name of d.alternatives.bases()) {
    if (ignored.has(name)) continue;
    described.set(name, `${described.get(name)}\0${d.alternatives.get(name)?.map((each) => each.name)}`);
  }
  return described;
}

/** `d.get_hash()` */
export function digestOf(d: DataStore): string {
  const described = describeVariables(d);
  const hash = createHash("sha256");
  for (const name of sorted(described.keys())) hash.update(`${name}\0${described.get(name)}\0`);
  return hash.digest("hex");
}
