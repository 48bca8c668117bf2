import { run, sh } from "../commands.ts";
import { FetchFailure, fetchError, isFailure, unpackError } from "../failures.ts";
import { exists, makeFolder } from "../files.ts";
import { joinPath, lastPart } from "../paths.ts";
import { errorText, log, python, type Steps } from "../steps.ts";
import { trace, unpackFolder } from "../unpack.ts";
import { isStale } from "./clone.ts";
import { needsLfs, usesLfs } from "./lfs.ts";
import { type Repository, wantsLfs } from "./repository.ts";

export function checkoutFolder({ source, d }: Repository, root: string): string {
  const { subdir, subpath, destsuffix } = source.parm;
  const configured = d.session.dialect.fetch.defaultCheckoutFolder && d.get("BB_GIT_DEFAULT_DESTSUFFIX");
  const name = subpath ? lastPart(subpath.replace(/\/+$/, "")) : configured || "git";
  return joinPath(unpackFolder(source, root), destsuffix ?? (subdir ? "" : `${name}/`));
}

function* populate(clone: Repository, folder: string): Steps {
  const { source, d } = clone;
  if (!(yield* isStale(clone))) {
    const options = ["--no-checkout", !source.noshared && "--shared", source.bareclone && "--mirror"];
    yield* clone.at(undefined).git("clone", options, `${source.clonedir}/`, folder);
  } else if (source.shallow && exists(source.fullshallow)) {
    yield* makeFolder(folder);
    yield* run(d, sh`tar --no-same-owner -xzf ${source.fullshallow}`, { cwd: folder });
  } else {
    const shallow = source.shallow ? `not available: ${source.fullshallow}` : "not enabled";
    const reasons = `clone directory not available or not up to date: ${source.clonedir}; shallow clone ${shallow}`;
    throw unpackError(`No up to date source found: ${reasons}`, source.url);
  }
}

function* verifyTag(checkout: Repository): Steps {
  const { parm, revision, url } = checkout.source;
  if (parm.tag === undefined || !checkout.d.session.dialect.fetch.tagBesideRevision) return;
  const tagged = yield* checkout.commit(parm.tag);
  if (tagged === (yield* checkout.commit(revision))) return;
  const difference = `${tagged ?? "no such tag"} vs ${revision}`;
  throw fetchError(`Tag '${parm.tag}' and SRCREV name different commits (${difference})`, url);
}

function* writeFiles(checkout: Repository): Steps {
  const { parm, revision, branch, nobranch } = checkout.source;
  if (parm.subpath) {
    yield* checkout.git("read-tree", `${revision}:${parm.subpath}`);
    yield* checkout.git("checkout-index", "--quiet", "--force", "--all");
    if (!checkout.d.session.dialect.fetch.updatableCheckouts) return;
    yield* checkout.git("update-ref", "--no-deref", "HEAD", revision);
    if (!nobranch) yield* checkout.git("update-ref", `refs/heads/${branch}`, revision);
  } else if (nobranch) {
    yield* checkout.git("checkout", revision);
  } else {
    yield* checkout.git("checkout", "-B", branch, revision);
    yield* checkout.git("branch", branch, "--set-upstream-to", `origin/${branch}`);
  }
}

function* addDownloadRemote(checkout: Repository): Steps {
  yield* checkout.ask("remote", "add", "dldir", `file://${checkout.source.clonedir}`);
}

export function* checkOut(clone: Repository, folder: string): Steps {
  const { source, d } = clone;
  const checkout = clone.at(folder);
  if (exists(folder)) yield* python("bb.utils:prunedir", folder);
  if (!source.bareclone) yield* trace(d, "unpack", "git", folder);
  yield* populate(clone, folder);
  yield* verifyTag(checkout);
  const upstream = yield* clone.upstream();
  if (yield* needsLfs(checkout)) {
    yield* checkout.git("lfs", "install", "--local");
    // A shared clone finds the large files by itself.
    const store = `${source.clonedir}/lfs`;
    if (source.noshared && exists(store))
      yield* run(d, sh`cp -R ${store} ${source.bareclone ? "." : ".git"}`, { cwd: folder });
  } else if (!wantsLfs(source) && (yield* usesLfs(checkout))) {
    yield* log("info", `Leaving out the LFS content of ${upstream}, as the URL's lfs parameter asks`);
  }
  if (!source.nocheckout) yield* writeFiles(checkout);
  yield* checkout.setRemote("origin", upstream);
  if (d.session.dialect.fetch.updatableCheckouts) yield* addDownloadRemote(checkout);
}

/** Moves an existing checkout to the source's revision, keeping its own commits on top. */
export function* rebaseCheckout(clone: Repository, folder: string): Steps {
  const { url, revision, shallow } = clone.source;
  if (shallow) throw unpackError("A checkout of a shallow clone cannot be updated in place; unpack it afresh.", url);
  if (yield* isStale(clone)) throw unpackError(`No up to date source found in ${clone.folder}`, url);
  const checkout = clone.at(folder);
  const changes = yield* checkout.git("status", "--untracked-files=no", "--porcelain");
  if (changes) throw new FetchFailure("LocalModificationsError", folder, url, changes);
  yield* addDownloadRemote(checkout);
  if ((yield* checkout.ask("fetch", "dldir")) === undefined)
    throw unpackError("Failed to fetch from dldir remote", url);
  try {
    yield* checkout.git("rebase", "--no-autosquash", "--no-autostash", revision);
  } catch (error) {
    if (!isFailure(error)) throw error;
    yield* checkout.ask("rebase", "--abort");
    throw new FetchFailure("RebaseError", folder, url, yield* errorText(error));
  }
}
