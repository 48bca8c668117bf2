import { readdirSync } from "node:fs";
import { join, resolve } from "node:path";
import type { Configuration } from "../../engine/config/configuration.ts";

export function layerFolders({ data }: Configuration): string[] {
  return data.words("BBLAYERS").map((folder) => resolve(folder));
}

/** Files and links, without those of version control. */
export function filesOfLayer(folder: string): string[] {
  return readdirSync(folder, { withFileTypes: true })
    .filter(({ name }) => name !== ".git" && name !== ".hg")
    .flatMap((entry) => (entry.isDirectory() ? filesOfLayer(join(folder, entry.name)) : join(folder, entry.name)));
}
