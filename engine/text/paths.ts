import { isAbsolute } from "node:path";

/** `os.path.join`: unlike Node's, it does not normalise, and `FILE` shows the difference. */
export function joinPath(folder: string, name: string): string {
  if (isAbsolute(name) || folder === "") return name;
  return folder.endsWith("/") ? folder + name : `${folder}/${name}`;
}
