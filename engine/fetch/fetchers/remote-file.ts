import { dirname } from "node:path";
import type { DataStore } from "../../datastore/datastore.ts";
import { expectedDigests, setAside, verifyChecksum } from "../checksums.ts";
import { fetchError, isFailure, parameterError } from "../failures.ts";
import { Fetcher } from "../fetcher.ts";
import { exists, makeFolder, move, remove, status } from "../files.ts";
import { dotted, joinPath, lastPart } from "../paths.ts";
import { downloadFolder } from "../settings.ts";
import type { Source } from "../source.ts";
import type { Steps } from "../steps.ts";
import { unquote, withoutParameters } from "../url.ts";

export function refuseGitProtocol(source: Source): void {
  if (source.parm.protocol !== "git") return;
  throw parameterError("Invalid protocol: a git repository needs git://, with protocol= for the transport", source.url);
}

/** One file on a server. It gets its name in `DL_DIR` only once it is whole and has the right checksum. */
export abstract class RemoteFileFetcher extends Fetcher {
  protected abstract transfer(source: Source, d: DataStore, draft: string, resumes: boolean): Steps<unknown>;

  override prepare(source: Source, d: DataStore): void {
    refuseGitProtocol(source);
    source.basename = source.parm.downloadfilename ?? lastPart(source.path);
    const name = source.basename || source.host + dotted(source.path);
    source.localfile = d.session.dialect.fetch.standardUrls ? name : unquote(name);
  }

  override recommendsChecksum(_source: Source): boolean {
    return true;
  }

  override *download(source: Source, d: DataStore): Steps {
    const path = joinPath(downloadFolder(d), source.localfile);
    const draft = `${path}.tmp`;
    // Only a checksum can tell whether the rest fits the part that an interrupted download has left.
    const resumes = exists(draft) && !source.ignore_checksums && expectedDigests(source, d).length > 0;
    yield* makeFolder(dirname(path));
    try {
      yield* this.transfer(source, d, draft, resumes);
      if (!status(draft)?.size) throw fetchError("The download is empty", withoutParameters(source.url));
      yield* verifyChecksum(source, d, {}, draft, false);
    } catch (error) {
      const isWrong = isFailure(error, "ChecksumError");
      if (isWrong && !resumes) yield* setAside(source, error, draft);
      if (isWrong || !status(draft)?.size) yield* remove(draft);
      if (isWrong && resumes) return yield* this.download(source, d);
      throw error;
    }
    yield* move(draft, path);
  }
}
