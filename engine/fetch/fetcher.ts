import type { DataStore } from "../datastore/datastore.ts";
import { expectedDigests, updateStamp, verifyStamp } from "./checksums.ts";
import type { Part } from "./download.ts";
import { FetchFailure, parameterError, unpackError } from "./failures.ts";
import { ensureLink, exists, isFolder, remove } from "./files.ts";
import { pinnedRevision } from "./head-revisions.ts";
import { hook } from "./hooks.ts";
import type { MirrorRule } from "./mirror-urls.ts";
import { tryMirrors } from "./mirrors.ts";
import { locate } from "./open-source.ts";
import { joinPath } from "./paths.ts";
import { downloadFolder } from "./settings.ts";
import type { Parcel } from "./shared-downloads.ts";
import { revisionOf, type Source } from "./source.ts";
import { log, type Outcome, type Steps } from "./steps.ts";
import { unpackFile } from "./unpack.ts";

function* unsortedRevision(source: Source, d: DataStore, name: string): Steps<[boolean, string]> {
  return [true, String(yield* hook(source, "buildRevision", d, name))];
}

/** What `bb.fetch2.FetchMethod` does. Call its methods through `hook`, so that a layer's overrides count. */
export class Fetcher {
  readonly schemes: readonly string[] = [];

  supports(source: Source, _d: DataStore): boolean {
    return this.schemes.includes(source.type);
  }

  /** Checks the URL's parameters and names the download. It runs while recipes are parsed. */
  prepare(_source: Source, _d: DataStore): Outcome {}

  localPath(source: Source, d: DataStore): string {
    return joinPath(downloadFolder(d), source.localfile);
  }

  supportsChecksum(source: Source): boolean {
    return source.localpath !== null && !isFolder(source.localpath);
  }

  recommendsChecksum(_source: Source): boolean {
    return false;
  }

  cleansUpOnFailure(): boolean {
    return true;
  }

  needsUpdate(source: Source, _d: DataStore): Outcome<boolean> {
    return !exists(source.localpath);
  }

  download(source: Source, _d: DataStore): Outcome {
    throw new FetchFailure("NoMethodError", source.url);
  }

  /** The sources that are downloaded in this one's place, if it only stands for others. */
  parts(_source: Source, _d: DataStore): Outcome<Part[] | undefined> {
    return undefined;
  }

  /** Makes the files that mirrors serve, after a download. */
  buildMirrorData(_source: Source, _d: DataStore): Outcome {}

  verifyStamp(source: Source, d: DataStore): Steps<boolean> {
    return verifyStamp(source, d);
  }

  updateStamp(source: Source, d: DataStore): Steps {
    return updateStamp(source, d);
  }

  triesPremirrors(_source: Source, _d: DataStore): boolean {
    return true;
  }

  tryMirrors(source: Source, d: DataStore, fetch: unknown, rules: MirrorRule[], checkOnly: boolean): Steps<boolean> {
    return tryMirrors(source, d, fetch, rules, checkOnly);
  }

  /** Makes a mirror's download, which has another path, serve as the source's. */
  *adoptMirror(source: Source, d: DataStore, mirror: Source): Steps {
    yield* ensureLink(yield* locate(mirror, d), yield* locate(source, d));
  }

  /** What a farm may share. A file without a checksum is not shared, since nothing says that two are the same. */
  parcel(source: Source, d: DataStore): Parcel | undefined {
    const expected = expectedDigests(source, d);
    const digest = expected.find(([algorithm]) => algorithm === "sha256") ?? expected.at(-1);
    const { localpath, needdonestamp } = source;
    return digest && localpath && needdonestamp ? { path: localpath, key: digest.join(":") } : undefined;
  }

  *unpack(source: Source, d: DataStore, root: string): Steps {
    yield* unpackFile(source, d, root, yield* locate(source, d));
  }

  /** Brings what an earlier unpack made up to date, keeping the user's changes. */
  unpackUpdate(source: Source, _d: DataStore, _root: string): Steps {
    throw unpackError(`What a ${source.type} URL has unpacked cannot be updated in place`, source.url);
  }

  isDone(source: Source, _d: DataStore): Outcome<boolean> {
    return exists(source.localpath);
  }

  clean(source: Source, _d: DataStore): Outcome {
    return remove(source.localpath);
  }

  /** Whether the URL can be fetched. `fetch` is Python's `Fetch` object. */
  *checkStatus(source: Source, _d: DataStore, _fetch: unknown): Steps<boolean> {
    yield* log("info", `Assuming that ${source.url} exists: its fetcher has no way to check.`);
    return true;
  }

  /** Further sources that come with this one, such as submodules. */
  implicitSources(_source: Source, _d: DataStore): Outcome<Source[]> {
    return [];
  }

  supportsSrcrev(): boolean {
    return false;
  }

  /** The revision that upstream has now; the same answer throughout a build. */
  *latestRevision(source: Source, d: DataStore, name: string): Steps<string> {
    const key = yield* hook(source, "revisionKey", d, name);
    return yield* pinnedRevision(d, key, () => hook(source, "askForRevision", d, name));
  }

  revisionKey(source: Source, _d: DataStore, name: string): string {
    return `${source.url}#${name}`;
  }

  askForRevision(source: Source, _d: DataStore, _name: string): Outcome<string> {
    throw parameterError("This fetcher cannot look up the newest revision: it has no _latest_revision", source.url);
  }

  buildRevision(source: Source, _d: DataStore, name: string): string {
    return revisionOf(source, name);
  }

  /** The revision for a version number, and whether it needs a counter before it to sort in order. */
  sortableRevision(source: Source, d: DataStore, name: string): Outcome<[needsCounter: boolean, revision: string]> {
    return unsortedRevision(source, d, name);
  }

  /** Upstream's newest release. */
  latestVersion(_source: Source, _d: DataStore): Outcome<[version: string, revision: string]> {
    return ["", ""];
  }
}
