import type { DataStore } from "../datastore/datastore.ts";
import type { Value } from "../datastore/value.ts";

function inheritsClass(d: DataStore, name: string): boolean {
  const ending = `${d.session.dialect.classFolders ? "" : "classes"}/${name}.bbclass`;
  return d.list("__inherit_cache").some((file) => file.endsWith(ending));
}

/** What Python can ask of a datastore without changing it. A pure inline expression uses nothing else. */
export const datastoreReads = {
  get: (d: DataStore, name: string): Value => d.getVar(name),
  getUnexpanded: (d: DataStore, name: string): Value => d.reader.unexpandedChecked(name),
  getFlag: (d: DataStore, name: string, flag: string, expand: boolean, weak: boolean): Value => {
    if (flag === "_defaultval") return d.reader.find(name)?.weakDefault ?? null;
    return expand ? d.reader.expandedFlag(name, flag, weak).value : d.reader.unexpandedFlag(name, flag, weak);
  },
  getSpecial: (d: DataStore, name: string, expand: boolean, weak: boolean, parsing: boolean): Value => {
    if (!parsing) return expand ? d.reader.expanded(name, weak).value : d.reader.unexpanded(name, weak);
    const assigned = d.assigned(name, weak);
    return expand ? d.expandWithReferences(assigned, name).value : assigned;
  },
  expand: (d: DataStore, text: string, name: string | null): Value => d.expand(text, name),
  inherits: (d: DataStore, name: string): Value => inheritsClass(d, name),
};
