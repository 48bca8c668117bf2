import { isAbsolute } from "node:path";
import type { DataStore } from "../datastore/datastore.ts";
import { isHandled, isSkipRecipe, UserError } from "../errors.ts";

/** A path on this machine that tasks read although no checksum names it. A repository is needed with its history. */
export type LocalSource = readonly [variable: string, path: string, kind?: "repository"];

const MIRROR_VARIABLES = ["PREMIRRORS", "MIRRORS", "SSTATE_MIRRORS"];
const PATH_VARIABLES = ["EXTERNALSRC", "FILESEXTRAPATHS", "LICENSE_PATH", "CVE_CHECK_DB_DLDIR_FILE"];

/** The part of a path before its first wildcard, or before what a mirror fills in. */
export function fixedPart(path: string): string {
  const parts = path.split("/");
  const varying = parts.findIndex((part) => /[*?[\\]|\$\{|^(TYPE|HOST|PATH|BASENAME|MIRRORNAME)\b/.test(part));
  return varying < 0 ? path : parts.slice(0, varying).join("/");
}

function inUrls(variable: string, urls: readonly string[]): LocalSource[] {
  return urls.flatMap((url): LocalSource[] => {
    const [, scheme, path = "", parameters = ""] = /^(\w+):\/\/([^;]*)(.*)$/.exec(url) ?? [];
    if (!isAbsolute(path)) return [];
    if (scheme === "file") return [[variable, fixedPart(path)]];
    return /;protocol=file\b/.test(parameters) ? [[variable, fixedPart(path), "repository"]] : [];
  });
}

/** From the values that a parse has given. One that cannot be expanded names nothing: the task that reads it fails. */
export function localSources(d: DataStore): LocalSource[] {
  const wordsOf = (variable: string): string[] => {
    try {
      return (d.get(variable) ?? "").split(/(?:\s|\\n)+/).filter(Boolean);
    } catch (error) {
      if (!(error instanceof UserError) || isSkipRecipe(error) || isHandled(error)) throw error;
      return [];
    }
  };
  const replacements = (variable: string) => wordsOf(variable).filter((_, index) => index % 2 === 1);
  const pathsIn = (variable: string) => wordsOf(variable).flatMap((word) => word.split(":"));
  return [
    ...inUrls("SRC_URI", wordsOf("SRC_URI")),
    ...MIRROR_VARIABLES.flatMap((variable) => inUrls(variable, replacements(variable))),
    ...PATH_VARIABLES.flatMap((variable) =>
      pathsIn(variable).flatMap((path): LocalSource[] =>
        isAbsolute(path) && !path.includes("${") ? [[variable, path]] : [],
      ),
    ),
  ];
}
