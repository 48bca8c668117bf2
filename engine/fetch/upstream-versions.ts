import type { DataStore } from "../datastore/datastore.ts";
import { escapePattern } from "../text/python-text.ts";
import { lastPart } from "./paths.ts";
import type { Source } from "./source.ts";
import { python, type Steps } from "./steps.ts";
import { encodeUrl } from "./url.ts";

type PageReader = (url: string) => Steps<string>;

const archiveName = /^(.+?[-_]v?|[a-z]+)(\d.*?)(?:-source|[.-](?:orig|src|stable))?\.(?:tar\.\w+|tgz|zip|xz|bz2|rpm)$/i;
const archiveEnding = String.raw`(?:-source|[.-](?:orig|src|stable))?\.(?:tar\.\w+|tgz|zip|xz|bz2|rpm)`;
const numberedFolder = /^(\D*)(\d+(?:[._-]\d+)*)$/;

/** For each text, the group `pver` of a Python regular expression, or null. */
export function versionsIn(texts: readonly string[], pattern: string): Steps<(string | null)[]> {
  return python("bakehouse.fetch.effects:search_versions", pattern, texts);
}

/** A pre-release comes before its release. */
export function compareVersions(a: string, b: string): number {
  const parts = (version: string) => version.match(/\d+|alpha|beta|pre|rc|[a-z]+/gi) ?? [];
  const rank = (part = "") => (/^(alpha|beta|pre|rc)$/i.test(part) ? 0 : part === "" ? 1 : /^\d/.test(part) ? 3 : 2);
  const [left, right] = [parts(a), parts(b)];
  for (let at = 0; at < Math.max(left.length, right.length); at++) {
    const order =
      rank(left[at]) - rank(right[at]) || (left[at] ?? "").localeCompare(right[at] ?? "", "en", { numeric: true });
    if (order !== 0) return order;
  }
  return 0;
}

export function newest(versions: readonly (string | null)[]): string {
  return (
    versions
      .filter((version) => version !== null)
      .sort(compareVersions)
      .at(-1) ?? ""
  );
}

function linksIn(page: string): { target: string; element: string }[] {
  const links = page.matchAll(/<a\s[^>]*?href\s*=\s*["']?([^"'\s>]*)[^>]*>(?:[^<]|<(?!\/?a\b))*(?:<\/a>)?/gi);
  return [...links].map(([element, target = ""]) => ({ target: target.replaceAll("&amp;", "&"), element }));
}

/** The pages that may list newer files: the file's own folder, or its siblings if it is named for a version. */
function* listings(source: Source, d: DataStore, read: PageReader): Steps<string[]> {
  const urlOf = (parts: string[]) => encodeUrl({ ...source, path: `${parts.join("/")}/`, parm: {} });
  const folders = source.path.split("/").slice(0, -1);
  const at = folders.findLastIndex((name) => numberedFolder.test(name) && name !== d.get("PN"));
  const [, prefix, current] = numberedFolder.exec(folders[at] ?? "") ?? [];
  if (current === undefined) return [urlOf(folders)];
  const siblings = linksIn(yield* read(urlOf(folders.slice(0, at)))).map(({ target }) =>
    lastPart(target.replace(/\/$/, "")),
  );
  const later = siblings.filter((name) => {
    const [, itsPrefix, version = ""] = numberedFolder.exec(name) ?? [];
    return itsPrefix === prefix && compareVersions(version, current) > 0;
  });
  return [urlOf(folders), ...new Set(later.map((name) => urlOf(folders.with(at, name))))];
}

/** The newest version that upstream's pages link to, by `UPSTREAM_CHECK_URI` and `UPSTREAM_CHECK_REGEX`. */
export function* latestListedVersion(source: Source, d: DataStore, read: PageReader): Steps<string> {
  const file = source.parm.downloadfilename ?? lastPart(source.path);
  if (!/\d/.test(file)) return (d.get("PV") ?? "").replace(/[-_]/g, ".");
  const name = archiveName.exec(file)?.[1];
  const pattern =
    d.get("UPSTREAM_CHECK_REGEX") || (name && `${escapePattern(name)}(?P<pver>\\d[\\w.-]*?)${archiveEnding}`);
  if (!pattern) return "";
  const page = d.get("UPSTREAM_CHECK_URI");
  const found: (string | null)[] = [];
  for (const url of page ? [page] : yield* listings(source, d, read)) {
    const links = linksIn(yield* read(url));
    const inTargets = yield* versionsIn(
      links.map((link) => link.target),
      pattern,
    );
    const inElements = yield* versionsIn(
      links.map((link) => link.element),
      pattern,
    );
    found.push(...inTargets.map((version, index) => version ?? inElements[index] ?? null));
  }
  return newest(found).replaceAll("_", ".");
}
