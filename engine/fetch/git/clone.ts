import { dirname } from "node:path";
import { run, sh } from "../commands.ts";
import { fetchError, orElse } from "../failures.ts";
import {
  exists,
  isFolder,
  isInside,
  isLink,
  makeFolder,
  move,
  remove,
  withScratchFolder,
  writeAtomically,
  writeText,
} from "../files.ts";
import { namesOf, revisionOf } from "../source.ts";
import { log, type Steps } from "../steps.ts";
import { branchOf } from "./git-source.ts";
import type { Repository } from "./repository.ts";

// The bare clone under DL_DIR, and the tarball of it that mirrors serve.

function* holds(clone: Repository, revision: string, branch: string): Steps<boolean> {
  if (clone.source.nobranch) return (yield* clone.commit(revision)) !== undefined;
  return Boolean(yield* clone.ask("branch", "--contains", revision, "--list", branch));
}

/** The first revision or shallow boundary of the source that the clone lacks, in words. */
function* missingRevision(clone: Repository): Steps<string | undefined> {
  const { source } = clone;
  for (const name of namesOf(source)) {
    const [revision, branch] = [revisionOf(source, name), branchOf(source, name)];
    if (!(yield* holds(clone, revision, branch))) return source.nobranch ? revision : `${revision} in branch ${branch}`;
  }
  for (const boundary of source.shallow && source.write_shallow_tarballs ? source.shallow_revs : []) {
    if (!(yield* clone.commit(boundary))) return boundary;
  }
  return undefined;
}

export function* isStale(clone: Repository): Steps<boolean> {
  const { source, d } = clone;
  if (!isFolder(source.clonedir) || (yield* missingRevision(clone))) return true;
  const tag = d.session.dialect.fetch.tagBesideRevision && source.parm.tag;
  return Boolean(tag) && !(yield* holds(clone, `refs/tags/${tag}`, source.branch));
}

/** Removes what is in the clone's place but is no repository, lest git work on one that surrounds it. */
export function* discardIfBroken(clone: Repository): Steps {
  const { clonedir } = clone.source;
  if (!exists(clonedir) && !isLink(clonedir)) return;
  const top = isFolder(clonedir) && (yield* clone.ask("rev-parse", "--absolute-git-dir"));
  if (top && isInside(top.trim(), clonedir)) return;
  yield* log("warning", `${clonedir} is not a git repository. Re-cloning`);
  yield* remove(clonedir);
}

export function* cloneUpstream(clone: Repository): Steps {
  const url = yield* clone.upstream();
  // Given a plain path, git links the objects instead of copying them.
  const path = url.replace(/^file:\/\//, "");
  const canLink = isFolder(`${path}/objects`) && !isLink(`${path}/objects`);
  yield* clone
    .at(undefined)
    .contact("clone", "--bare", "--mirror", "--progress", "--", canLink ? path : url, clone.folder);
}

export function* updateFromUpstream(clone: Repository): Steps {
  const url = yield* clone.upstream();
  const refs = clone.source.nobranch ? ["refs/*"] : ["refs/heads/*", "refs/tags/*"];
  const fetch = (...options: string[]) =>
    clone.contact(
      "fetch",
      "--force",
      "--progress",
      options,
      "--",
      url,
      refs.map((ref) => `${ref}:${ref}`),
    );
  yield* clone.setRemote("origin", url);
  // A branch that upstream has removed can stand in the way of a new one below its name.
  yield* orElse(fetch(), () => fetch("--prune"));
  yield* clone.git("repack", "-adkq");
  yield* clone.git("pack-refs", "--all");
  yield* remove(clone.source.fullmirror);
}

/** Adds another repository's refs and large files. */
export function* absorb(clone: Repository, other: string): Steps {
  yield* clone.git("fetch", "--force", "--update-head-ok", other, "refs/*:refs/*");
  if (isFolder(`${other}/lfs`)) yield* run(clone.d, sh`cp -R ${other}/lfs ${clone.folder}`);
}

export function* importTarball(clone: Repository): Steps {
  const { source, d } = clone;
  yield* withScratchFolder(dirname(source.clonedir), function* (scratch) {
    const unpacked = `${scratch}/git`;
    yield* makeFolder(unpacked);
    yield* orElse(run(d, sh`tar --no-same-owner -xzf ${source.fullmirror}`, { cwd: unpacked }), function* () {
      // Left in place, it would defeat every later try too.
      yield* remove(source.fullmirror, `${source.fullmirror}.done`);
      yield* log("warning", `The mirror tarball ${source.fullmirror} cannot be unpacked, and was removed.`);
      throw fetchError("The mirror tarball is damaged", source.url);
    });
    yield* exists(source.clonedir) ? absorb(clone, unpacked) : move(unpacked, source.clonedir);
  });
}

/** Equal repositories give equal tarballs. */
export function* writeTarball(repository: Repository, path: string): Steps {
  yield* log("info", "Creating tarball of git repository");
  const time = (yield* repository.git("log", "--all", "-1", "--format=%cD")).trim();
  const options = sh`--owner oe:0 --group oe:0 --mtime ${time}`;
  yield* writeAtomically(path, (draft) =>
    run(repository.d, sh`tar -czf ${draft} ${options} .`, { cwd: repository.folder }),
  );
  yield* writeText(`${path}.done`, "");
}

export function* requireRevisions(clone: Repository): Steps {
  const missing = yield* missingRevision(clone);
  if (missing) throw fetchError(`Unable to find revision ${missing} even from upstream`);
}
