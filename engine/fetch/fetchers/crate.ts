import { basename, dirname, join } from "node:path";
import type { DataStore } from "../../datastore/datastore.ts";
import { lines, sh } from "../commands.ts";
import { parameterError, unpackError } from "../failures.ts";
import { isInside, remove, writeText } from "../files.ts";
import { locate } from "../open-source.ts";
import type { Source } from "../source.ts";
import { log, python, type Steps } from "../steps.ts";
import { extract, trace } from "../unpack.ts";
import { newest } from "../upstream-versions.ts";
import { withoutParameters } from "../url.ts";
import { WgetFetcher } from "./wget.ts";

type CrateSource = Source & { versionsurl: string; isVersioned: boolean };

/** Where Cargo's sparse index lists a crate. */
function indexPath(name: string): string {
  if (name.length > 3) return `${name.slice(0, 2)}/${name.slice(2, 4)}/${name}`;
  return name.length === 3 ? `3/${name[0]}/${name}` : `${name.length}/${name}`;
}

export class CrateFetcher extends WgetFetcher {
  override readonly schemes = ["crate"];

  override prepare(source: CrateSource, d: DataStore): void {
    const [, registry, name, version] = /^\w+:\/\/(.*)\/([^/]*)\/([^/]*)$/.exec(withoutParameters(source.url)) ?? [];
    if (name === undefined) throw parameterError("A crate is written as crate://HOST/NAME/VERSION", source.url);
    const isPublic = registry === "crates.io";
    source.url = `https://${isPublic ? "static.crates.io/crates" : registry}/${name}/${version}/download`;
    source.versionsurl = `https://${isPublic ? `index.crates.io/${indexPath(name)}` : `${registry}/${name}/versions`}`;
    source.parm.downloadfilename = `${name}-${version}.crate`;
    source.isVersioned = d.session.dialect.fetch.versionedCrates;
    source.parm.name = source.isVersioned ? (source.parm.name ?? `${name}-${version}`) : name;
    super.prepare(source, d);
  }

  override recommendsChecksum(source: CrateSource): boolean {
    return source.isVersioned;
  }

  /** The recipe's own crate is its source tree. The others go where Cargo finds vendored crates. */
  override *unpack(source: CrateSource, d: DataStore, root: string): Steps {
    const file = yield* locate(source, d);
    const isOwn = source.parm.name === d.get(source.isVersioned ? "BP" : "BPN");
    const folder = isOwn ? root : join(root, "cargo_home/bitbake");
    yield* trace(d, "unpack", isOwn ? "crate-extract" : "cargo-extract", folder);
    yield* log("info", `Unpacking ${file} to ${folder}/`);
    yield* extract(d, source.url, sh`tar --no-same-owner -xzf ${file}`, folder, root);
    if (isOwn) return;
    const record = join(folder, basename(file, ".crate"), ".cargo-checksum.json");
    if (!isInside(dirname(record), root)) throw unpackError(`${dirname(record)} leads out of ${root}`, source.url);
    yield* remove(record);
    yield* writeText(record, `{"files": {}, "package": "${yield* python<string>("bb.utils:sha256_file", file)}"}`);
  }

  override *latestVersion(source: CrateSource, d: DataStore): Steps<[string, string]> {
    const page = yield* this.readPage(source, d, source.versionsurl);
    type Release = { vers?: string; num?: string; yanked?: boolean };
    const releases: Release[] = source.versionsurl.endsWith("/versions")
      ? (JSON.parse(page || "{}").versions ?? [])
      : lines(page).map((line) => JSON.parse(line));
    return [newest(releases.map((release) => (release.yanked ? null : (release.vers ?? release.num ?? null)))), ""];
  }
}
