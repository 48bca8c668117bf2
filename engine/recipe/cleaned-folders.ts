import type { DataStore } from "../datastore/datastore.ts";
import { splitWords } from "../text/python-text.ts";

/** By task: the folders outside `WORKDIR` that its `cleandirs` flag empties. A farm's client empties its own too. */
export function cleanedFolders(d: DataStore): Record<string, string[]> {
  const work = d.get("WORKDIR");
  const isWorkFolder = (folder: string) => work !== null && folder.startsWith(`${work}/`);
  const entries = d.list("__BBTASKS").flatMap((task) => {
    const folders = splitWords(d.flag(task, "cleandirs") ?? "").filter((folder) => !isWorkFolder(folder));
    return folders.length > 0 ? [[task, folders] as const] : [];
  });
  return Object.fromEntries(entries);
}
