import type { DataStore } from "../../datastore/datastore.ts";
import { splitWords } from "../../text/python-text.ts";
import { fetchError, parameterError } from "../failures.ts";
import { hook } from "../hooks.ts";
import { joinPath } from "../paths.ts";
import { downloadFolder } from "../settings.ts";
import { namesOf, revisionOf, type Source, setRevision } from "../source.ts";
import { setUpRevisions } from "../srcrev.ts";
import { log, type Steps } from "../steps.ts";

export interface GitSource extends Source {
  proto: string;
  basecmd: string;
  nocheckout: boolean;
  nobranch: boolean;
  bareclone: boolean;
  rebaseable: boolean;
  usehead: boolean;
  noshared: boolean;
  branch: string;
  branches: Record<string, string>;
  /** The ref that a floating revision follows; by name where a URL can have several. */
  unresolvedrev: string | Record<string, string>;
  clonedir: string;
  fullmirror: string;
  write_tarballs: boolean;
  shallow: boolean;
  shallow_depths: Record<string, number>;
  shallow_revs: string[];
  shallow_extra_refs: string[];
  write_shallow_tarballs: boolean;
  shallowtarball: string;
  fullshallow: string;
  /** Where it was unpacked. */
  destdir: string;
}

const protocols = ["git", "file", "ssh", "http", "https", "rsync"];
const settings = ["gc.autoDetach=false", "core.pager=cat", "safe.bareRepository=all", "clone.defaultRemoteName=origin"];
const defaultCommand = `git -c ${settings.join(" -c ")}`;

const isCommitId = (text: string): boolean => /^[0-9a-f]{40}$/.test(text);

export function followedRef({ unresolvedrev }: GitSource, name: string): string {
  return typeof unresolvedrev === "string" ? unresolvedrev : (unresolvedrev[name] ?? "");
}

export function branchOf(source: GitSource, name: string): string {
  return source.names ? (source.branches[name] ?? "") : source.branch;
}

function follow(source: GitSource, name: string, ref: string): void {
  source.unresolvedrev = source.names ? { ...(source.unresolvedrev as object), [name]: ref } : ref;
}

export function* prepareGit(source: GitSource, d: DataStore): Steps {
  const isOn = (parameter: string) => source.parm[parameter] === "1";
  yield* chooseProtocol(source);
  source.usehead = isOn("usehead");
  source.bareclone = isOn("bareclone");
  source.rebaseable = isOn("rebaseable");
  source.nobranch = isOn("nobranch") || source.usehead;
  source.nocheckout = isOn("nocheckout") || source.bareclone;
  if (source.usehead && source.proto !== "file") {
    throw parameterError("usehead needs a repository on this machine (protocol=file)", source.url);
  }
  yield* chooseBranches(source, d);
  source.basecmd = d.get("FETCHCMD_git") || defaultCommand;
  source.noshared = d.get("BB_GIT_NOSHARED") === "1";
  const tarballs = d.get("BB_GENERATE_MIRROR_TARBALLS") || "0";
  source.write_tarballs = tarballs !== "0" || source.rebaseable;
  source.write_shallow_tarballs = (d.get("BB_GENERATE_SHALLOW_TARBALLS") || tarballs) !== "0";
  readShallowSettings(source, d);

  yield* setUpRevisions(source, d);
  for (const name of namesOf(source)) {
    const wanted = revisionOf(source, name);
    if (isCommitId(wanted)) continue;
    if (wanted) follow(source, name, wanted);
    setRevision(source, name, yield* hook(source, "latestRevision", d, name));
  }
  nameFiles(source, d);
}

function* chooseProtocol(source: GitSource): Steps {
  source.proto = source.parm.protocol ?? (source.host ? "git" : "file");
  if (!protocols.includes(source.proto)) throw parameterError(`Invalid protocol type: '${source.proto}'`, source.url);
  if (source.proto !== "git" || source.host !== "github.com") return;
  source.proto = "https";
  yield* log(
    "warning",
    `URL: ${source.url} uses the git protocol, which GitHub has closed. Add ;protocol=https to it.`,
  );
}

function* chooseBranches(source: GitSource, d: DataStore): Steps {
  let wanted = source.parm.branch ?? "";
  if (!wanted && !source.nobranch) {
    const { missingBranch } = d.session.dialect.fetch;
    if (missingBranch === "error") {
      throw parameterError("No branch is named: add ;branch=NAME or ;nobranch=1 to the URL.", source.url);
    }
    if (missingBranch === "warning") yield* log("warning", `${source.url} names no branch, so master is assumed.`);
    wanted = "master";
  }
  const names = namesOf(source);
  const branches = source.names ? wanted.split(",") : [wanted];
  if (branches.length !== names.length) {
    throw parameterError(";branch= must list one branch for each entry of ;name=", source.url);
  }
  source.branch = branches[0] ?? "";
  source.branches = Object.fromEntries(names.map((name, index) => [name, branches[index] ?? ""]));
  for (const name of names) follow(source, name, source.usehead ? "HEAD" : branchOf(source, name));
}

function depthIn(d: DataStore, variable: string): number | undefined {
  const text = d.get(variable)?.trim();
  if (text !== undefined && !/^\d*$/.test(text)) throw fetchError(`Invalid depth for ${variable}: ${text}`);
  return text === undefined ? undefined : Number(text);
}

function readShallowSettings(source: GitSource, d: DataStore): void {
  const names = namesOf(source);
  const depth = depthIn(d, "BB_GIT_SHALLOW_DEPTH") ?? 1;
  const depths = names.map((name) => [name, depthIn(d, `BB_GIT_SHALLOW_DEPTH_${name}`) ?? depth] as const);
  source.shallow_depths = Object.fromEntries(depths);
  source.shallow_revs = names.flatMap((name) =>
    splitWords(d.get(`BB_GIT_SHALLOW_REVS_${name}`) ?? d.get("BB_GIT_SHALLOW_REVS") ?? ""),
  );
  source.shallow_extra_refs = d.words("BB_GIT_SHALLOW_EXTRA_REFS");
  const { tag } = source.parm;
  if (tag !== undefined && d.session.dialect.fetch.tagBesideRevision)
    source.shallow_extra_refs.push(`refs/tags/${tag}`);
  const cutsHistory = source.shallow_revs.length > 0 || depths.some(([, commits]) => commits > 0);
  source.shallow = d.get("BB_GIT_SHALLOW") === "1" && cutsHistory;
}

function nameFiles(source: GitSource, d: DataStore): void {
  const place = source.host.replaceAll(":", ".") + source.path.replace(/[/*]/g, ".").replace(/[ ()]/g, "_");
  // History that upstream may rewrite is kept apart for each revision.
  const kept = source.rebaseable ? namesOf(source).map((name) => revisionOf(source, name)) : [];
  const stem = [place.replace(/^\./, ""), ...kept].join("_");
  const downloads = downloadFolder(d);
  source.localfile = source.clonedir = joinPath(d.get("GITDIR") || `${downloads}/git2`, stem);
  source.mirrortarballs = [`git2_${stem}.tar.gz`];
  source.fullmirror = joinPath(downloads, `git2_${stem}.tar.gz`);
  if (!source.shallow) return;
  source.shallowtarball = `${source._fetcher}shallow_${[stem, ...shallowTraits(source)].join("_")}.tar.gz`;
  source.fullshallow = joinPath(downloads, source.shallowtarball);
  source.mirrortarballs.unshift(source.shallowtarball);
}

/** All that decides what a shallow tarball holds is in its name. */
function shallowTraits(source: GitSource): string[] {
  const tips = namesOf(source)
    .toSorted()
    .map((name) => [revisionOf(source, name).slice(0, 7), source.shallow_depths[name]].filter(Boolean).join("-"));
  const extra = source.shallow_extra_refs.map((ref) => ref.replaceAll("refs/heads/", "").replaceAll("*", "ALL"));
  const refs = [...(source.nobranch ? [] : Object.values(source.branches)), ...extra].sort();
  return [
    ...(source.bareclone ? ["bare"] : []),
    ...source.shallow_revs.toSorted(),
    ...tips,
    ...refs.map((ref) => ref.replaceAll("/", ".")),
  ];
}
