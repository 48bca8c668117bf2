import { existsSync } from "node:fs";
import { resolve } from "node:path";
import type { DataStore } from "../../datastore/datastore.ts";
import { fetchError, parameterError } from "../failures.ts";
import { Fetcher } from "../fetcher.ts";
import { exists } from "../files.ts";
import { fetcherNamed } from "../hooks.ts";
import { complete, identify } from "../open-source.ts";
import { joinPath, lastPart } from "../paths.ts";
import type { Source } from "../source.ts";
import { log, python, type Steps, settle } from "../steps.ts";
import { cut, unquote, withoutParameters } from "../url.ts";

type LocalSource = Source & { basepath: string; decodedurl: string };

/** Finds files along `FILESPATH`. Most of its folders do not exist, and are looked at only once. */
class FileSearch {
  private folders: { path: string; isThere?: boolean }[] | undefined;

  constructor(private readonly d: DataStore) {}

  /** Every place up to the one that has the file. */
  find(name: string): { places: string[]; found: boolean } {
    if (name.startsWith("/")) return { places: [name], found: existsSync(name) };
    this.folders ??= (this.d.get("FILESPATH") || undefined)?.split(":").map((path) => ({ path })) ?? [];
    const places: string[] = [];
    for (const folder of this.folders) {
      const place = joinPath(folder.path, name);
      places.push(place);
      folder.isThere ??= existsSync(folder.path || ".");
      if (folder.isThere && existsSync(place)) return { places, found: true };
    }
    if (name.includes("*") && this.folders.length > 0) {
      // A wildcard stands for the first folder that exists, whatever is in it.
      const folder = this.find(".");
      return { places: [...places, ...folder.places], found: folder.found };
    }
    if (!this.d.session.dialect.fetch.localFilesInDownloads) return { places, found: false };
    const downloaded = joinPath(this.d.get("DL_DIR") ?? "", name);
    return { places: [...places, downloaded], found: existsSync(downloaded) };
  }
}

export class LocalFetcher extends Fetcher {
  override readonly schemes = ["file"];

  override prepare(source: LocalSource, d: DataStore): void {
    const { standardUrls, localWildcards } = d.session.dialect.fetch;
    const path = standardUrls ? source.path : unquote(withoutParameters(cut(source.url, "://")[1] ?? ""));
    if (path.includes("*") && !localWildcards) {
      throw parameterError("A file:// URL cannot contain *. Name each file, or their directory.", source.url);
    }
    source.decodedurl = source.basepath = path;
    source.basename = lastPart(path);
    source.needdonestamp = false;
  }

  searchPaths(source: LocalSource, d: DataStore): string[] {
    return new FileSearch(d).find(source.basepath).places;
  }

  override localPath(source: LocalSource, d: DataStore): string {
    const path = this.searchPaths(source, d).at(-1);
    if (path === undefined) throw fetchError("The path is relative, and FILESPATH is not set", source.url);
    return path;
  }

  override download(source: LocalSource, d: DataStore): void {
    if (exists(source.localpath)) return;
    const places = this.searchPaths(source, d).join("\n    ");
    throw fetchError(`Unable to find file ${source.url} anywhere. The paths that were searched were:\n    ${places}`);
  }

  override checkStatus(source: Source): Steps<boolean> {
    return settle(exists(source.localpath));
  }

  override clean(): void {}
}

/** The `file-checksums` entries for the local files in `SRC_URI`, with the places where one would take precedence. */
export function* checksumFileList(d: DataStore): Steps<string> {
  const search = new FileSearch(d);
  const entries: string[] = [];
  for (const url of d.words("SRC_URI")) {
    const source = yield* identify(url, d);
    if (!(fetcherNamed(source._fetcher) instanceof LocalFetcher)) continue;
    const name = ((yield* complete(source, d, true)) as LocalSource).basepath;
    const { places, found } = search.find(name);
    if (name.includes("*")) {
      // BitBake asks whether a file has the wildcard's own name, so the files that match are in no hash.
      entries.push(`${joinPath(resolve(places.at(-1) ?? ""), name)}:False`);
      continue;
    }
    if (!found) {
      const what = `${d.get("PN")} SRC_URI entry ${lastPart(name)}`;
      const searched = `The following paths were searched:\n${places.join("\n")}`;
      const problem = `Unable to get checksum for ${what}: file could not be found`;
      if (d.session.dialect.fetch.localFilesInDownloads) yield* log("warning", problem);
      else yield* python("bb:fatal", `${problem}\n${searched}`);
    }
    entries.push(`${places.join(":False ")}:${found ? "True" : "False"}`);
  }
  return entries.join(" ");
}
