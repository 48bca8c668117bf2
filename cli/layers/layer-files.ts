import { existsSync, lstatSync, readdirSync, readlinkSync, realpathSync, statSync } from "node:fs";
import { join, resolve } from "node:path";
import type { Configuration } from "../../engine/config/configuration.ts";

export function layerFolders({ data }: Configuration): string[] {
  return data.words("BBLAYERS").map((folder) => resolve(folder));
}

const entriesOf = (folder: string) =>
  readdirSync(folder, { withFileTypes: true }).filter(({ name }) => name !== ".git" && name !== ".hg");

/** Files and links, without those of version control. */
export function filesOfLayer(folder: string): string[] {
  return entriesOf(folder).flatMap((entry) =>
    entry.isDirectory() ? filesOfLayer(join(folder, entry.name)) : join(folder, entry.name),
  );
}

/** A link such as `var/run -> /run` among a recipe's files means the folder of the image, not that of this machine. */
const systemFolder = /^\/((bin|boot|home|lib\w*|media|mnt|opt|sbin|tmp)|(dev|etc|proc|run|sys|usr|var)(\/[^/]+)?)\/?$/;

function isFollowed(link: string, above: readonly string[]): boolean {
  if (!existsSync(link) || !statSync(link).isDirectory() || systemFolder.test(readlinkSync(link))) return false;
  const target = join(realpathSync(link), "/");
  return !above.some((folder) => `${folder}/`.startsWith(target));
}

/** Likewise, with what is in linked folders. A link that leads back to a folder above it is listed as a link. */
export function filesThroughLinks(folder: string, parents: readonly string[] = []): string[] {
  const above = [...parents, realpathSync(folder)];
  return entriesOf(folder).flatMap((entry) => {
    const path = join(folder, entry.name);
    const isFolder = entry.isSymbolicLink() ? isFollowed(path, above) : entry.isDirectory();
    return isFolder ? filesThroughLinks(path, above) : path;
  });
}

/** Whether this is a link to a file that a copy of the link, in a copy of the layer, would not find. */
export function linksOutOf(layer: string, file: string): boolean {
  if (!lstatSync(file).isSymbolicLink() || !existsSync(file) || !statSync(file).isFile()) return false;
  const link = readlinkSync(file);
  if (link.startsWith("/")) return false;
  const target = join(file, "..", link);
  return !target.startsWith(`${layer}/`) || !existsSync(target) || realpathSync(target) !== realpathSync(file);
}
