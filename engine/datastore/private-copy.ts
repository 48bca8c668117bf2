import { DataStore } from "./datastore.ts";
import { PythonObject, type Value } from "./value.ts";

function holdsStore(value: Value | undefined): boolean {
  if (typeof value !== "object" || value === null || value instanceof PythonObject) return false;
  return value instanceof DataStore || Object.values(value).some(holdsStore);
}

/** A child of `d` with its own copy of each datastore that a variable holds, such as `BB_ORIGENV`. */
export function privateCopy(d: DataStore, copies = new Map<DataStore, DataStore>()): DataStore {
  const known = copies.get(d);
  if (known) return known;
  const copy = d.createCopy();
  copies.set(d, copy);
  const separate = (value: Value): Value => {
    if (value instanceof DataStore) return privateCopy(value, copies);
    if (!holdsStore(value)) return value;
    if (Array.isArray(value)) return value.map(separate);
    return Object.fromEntries(Object.entries(value ?? {}).map(([key, item]) => [key, separate(item)]));
  };
  for (const [name, { content, flags }] of d.table.visible()) {
    if (holdsStore(content)) copy.write(name).content = separate(content ?? null);
    for (const [flag, value] of flags) {
      if (holdsStore(value)) copy.write(name).writableFlags().set(flag, separate(value));
    }
  }
  return copy;
}
