import type { DataStore } from "../datastore/datastore.ts";
import { compilePattern } from "../python/python-pattern.ts";
import { splitWords } from "../text/python-text.ts";
import { isFailure } from "./failures.ts";
import { hook } from "./hooks.ts";
import { isTrusted } from "./network.ts";
import { locate, openSource } from "./open-source.ts";
import { joinPath, lastPart } from "./paths.ts";
import type { Source } from "./source.ts";
import { errorText, log, python, type Steps } from "./steps.ts";
import { encodeUrl, splitUrl } from "./url.ts";

export type MirrorRule = readonly [pattern: string, replacement: string];
type Placeholders = Readonly<Record<string, string>>;

export function* mirrorRules(text: string | null): Steps<MirrorRule[]> {
  const words = splitWords((text ?? "").replaceAll("\\n", " "));
  if (words.length % 2 === 1) yield* log("warning", `Invalid mirror data ${text}, should have paired members.`);
  return words.flatMap((word, index) => (index % 2 === 1 ? [[words[index - 1] ?? "", word] as const] : []));
}

function placeholdersOf({ type, host, path }: Source): Placeholders {
  const MIRRORNAME = host.replaceAll(":", ".") + path.replace(/[/*]/g, ".");
  return { TYPE: type, HOST: host, PATH: path, BASENAME: lastPart(path), MIRRORNAME };
}

/** A mirror's path ends in the name that the file has in `DL_DIR`. */
function endingIn(path: string, name: string, upstreamName: string): string {
  const endsIn = (part: string) => `/${path}`.endsWith(`/${part}`);
  if (upstreamName && endsIn(upstreamName)) return path.slice(0, -upstreamName.length) + name;
  return endsIn(name) ? path : joinPath(path, name);
}

/** The URL that one rule makes of a source's, or null. Each part of the pattern is a Python regular expression. */
export function* applyRule(
  source: Source,
  d: DataStore,
  rule: MirrorRule,
  placeholders: Placeholders,
  tarball: string | null,
): Steps<string | null> {
  const [url, pattern, wanted] = [splitUrl(source.url), splitUrl(rule[0]), splitUrl(rule[1])];
  if (!pattern.type.endsWith("$")) pattern.type += "$";
  const compared = (["type", "host", "path", "user", "pswd"] as const).filter((part, at) => at < 3 || !wanted[part]);
  if (!compared.every((part) => compilePattern(d.session, pattern[part]).matches(url[part]))) return null;

  const fill = (text: string) => Object.entries(placeholders).reduce((all, [k, v]) => all.split(k).join(v), text);
  const result = { ...wanted };
  for (const part of ["type", "host", "path"] as const) {
    result[part] &&= yield* python<string>(
      "bakehouse.fetch.effects:substitute",
      pattern[part],
      fill(wanted[part]),
      url[part],
    );
  }
  // A repository's parameters mean nothing to the server that has its tarball.
  const isTarball = tarball !== null && fill(wanted.type) !== url.type;
  if (!isTarball && Object.entries(pattern.parm).some(([name, value]) => url.parm[name] !== value)) return null;
  const added = Object.entries(wanted.parm).map(([name, value]) => [name, fill(value)]);
  result.parm = { ...(isTarball ? {} : url.parm), ...Object.fromEntries(added) };

  // One repository that stands in for another has no file of ours, even if our download is a tarball.
  const isRepository = result.type === url.type && (yield* hook(source, "supportsSrcrev", d));
  const file = isTarball ? tarball : !isRepository && (yield* hook(source, "supportsChecksum", d)) && source.localpath;
  if (file && lastPart(file)) result.path = endingIn(result.path, lastPart(file), lastPart(url.path));
  const text = encodeUrl(result);
  return text === source.url ? null : text;
}

function* openMirror(url: string, d: DataStore): Steps<Source | undefined> {
  try {
    const mirror = yield* openSource(url, d);
    mirror.ignore_checksums = true;
    yield* locate(mirror, d);
    return mirror;
  } catch (error) {
    if (!isFailure(error)) throw error;
    yield* log("debug", `Mirror ${url} cannot be used: ${yield* errorText(error)}`);
    return undefined;
  }
}

/** All mirrors of a source by URL, in the order to try them. A mirror has mirrors too, but no rule applies twice. */
export function* mirrorsOf(original: Source, d: DataStore, allRules: readonly MirrorRule[]): Steps<[string, Source][]> {
  const placeholders = placeholdersOf(original);
  const tarballs = original.mirrortarballs.length > 0 ? original.mirrortarballs : [null];
  const found = new Map<string, Source>();
  function* explore(source: Source, rules: readonly MirrorRule[]): Steps {
    for (const [index, rule] of rules.entries()) {
      for (const tarball of tarballs) {
        const url = yield* applyRule(source, d, rule, placeholders, tarball);
        if (!url || url === original.url || found.has(url) || !isTrusted(d, url)) continue;
        const mirror = yield* openMirror(url, d);
        if (!mirror) continue;
        found.set(url, mirror);
        yield* explore(mirror, rules.toSpliced(index, 1));
      }
    }
  }
  yield* explore(original, allRules);
  return [...found];
}
