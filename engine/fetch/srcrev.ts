import type { DataStore } from "../datastore/datastore.ts";
import { isTruthy } from "../datastore/value.ts";
import { escapePattern } from "../text/python-text.ts";
import { fetchError } from "./failures.ts";
import { keepsRevisions } from "./head-revisions.ts";
import { anyHook, hook } from "./hooks.ts";
import { complete, identify } from "./open-source.ts";
import { namesOf, type Source, setRevision } from "./source.ts";
import type { Steps } from "./steps.ts";

export function markUncacheable(d: DataStore): void {
  if (!keepsRevisions(d)) d.setVar("BB_DONT_CACHE", "1");
}

/** The revision that the recipe wants for one name of a URL. It may still be a tag or a branch. */
export function* wantedRevision(source: Source, d: DataStore, name: string): Steps<string> {
  const recipe = d.get("PN");
  const bases = name ? [`SRCREV_${name}`, "SRCREV"] : ["SRCREV"];
  const variables = bases.flatMap((base) => (recipe ? [`${base}:pn-${recipe}`, base] : [base]));
  let wanted: string | null = null;
  for (const variable of variables) {
    wanted = d.get(variable);
    if (wanted === "INVALID") wanted = null;
    if (wanted) break;
  }
  const { rev, tag } = source.parm;
  const { tagBesideRevision } = d.session.dialect.fetch;
  if (rev !== undefined && tag !== undefined && !tagBesideRevision) {
    throw fetchError(`${source.url} has both ;rev= and ;tag=. Remove one of them.`);
  }
  const inUrl = rev ?? (wanted && tagBesideRevision ? undefined : tag);
  if (inUrl !== undefined) {
    if (!wanted || wanted === inUrl) return inUrl;
    throw fetchError(`SRCREV asks for ${wanted}, but the URL asks for ${inUrl}`, source.url);
  }
  if (!wanted) {
    const choices = `set one of ${variables.join(", ")}, or add ;rev= to the URL`;
    throw fetchError(`No valid SRCREV says which revision of ${source.url} to fetch: ${choices}`, source.url);
  }
  if (wanted !== "AUTOINC") return wanted;
  d.setVar("__BBAUTOREV_ACTED_UPON", true);
  return yield* hook(source, "latestRevision", d, name);
}

export function* setUpRevisions(source: Source, d: DataStore): Steps {
  for (const name of namesOf(source)) setRevision(source, name, yield* wantedRevision(source, d, name));
}

/**
 * A datastore keeps every URL as it was first opened, null for one without revisions. BitBake does too, so a later
 * change to `SRCREV` or `SRC_URI` does not take a revision out of the task hashes.
 */
const opened = new WeakMap<DataStore, Map<string, Source | null>>();

function* repositories(d: DataStore): Steps<Source[]> {
  const known = opened.get(d) ?? new Map<string, Source | null>();
  if (d.get("FILE")) opened.set(d, known);
  for (const url of d.words("SRC_URI")) {
    if (known.has(url)) continue;
    const source = yield* complete(yield* identify(url, d), d, true);
    known.set(url, (yield* hook(source, "supportsSrcrev", d)) ? source : null);
  }
  return [...known.values()].filter((source) => source !== null);
}

/** The revisions of all repositories in `SRC_URI`: shortened and joined for a version, and whole for hashes. */
export function* recipeRevisions(d: DataStore, method: string): Steps<[version: string, revisions: string[]]> {
  d.setVar("__BBSRCREV_SEEN", "1");
  if (isTruthy(d.getVar("__BBINSRCREV"))) {
    throw fetchError(
      "The source revision depends on itself. See whether SRC_URI refers to SRCPV, directly or through PV",
    );
  }
  d.setVar("__BBINSRCREV", true);
  try {
    const sources = yield* repositories(d);
    const revisions: string[] = [];
    const short = new Map<string, string>();
    let prefix = "";
    for (const source of sources) {
      for (const name of namesOf(source)) {
        const [needsCounter, revision] = (yield* anyHook(source, method, d, name)) as [boolean, string];
        if (needsCounter) prefix = "AUTOINC+";
        revisions.push(revision);
        short.set(name, revision.slice(0, 10));
      }
    }
    return [prefix + (revisions.length > 1 ? formatted(d, short, sources) : [...short.values()].join("")), revisions];
  } finally {
    d.delVar("__BBINSRCREV");
  }
}

function formatted(d: DataStore, revisions: ReadonlyMap<string, string>, sources: readonly Source[]): string {
  const format = d.get("SRCREV_FORMAT");
  if (!format) {
    const urls = sources.map((source) => source.url).join("\n");
    throw fetchError(`Set SRCREV_FORMAT to say how the revisions of these repositories combine:\n${urls}`);
  }
  const longestFirst = [...revisions.keys()].sort((a, b) => b.length - a.length);
  return format.replace(new RegExp(longestFirst.map(escapePattern).join("|"), "g"), (name) => `${revisions.get(name)}`);
}
