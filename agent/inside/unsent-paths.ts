// A task may look for a file that the client has and did not send, and go on without it in silence. So each such path
// gets a link that leads nowhere. Whatever follows a link makes the kernel note the time on it, at no cost to the task.
import { existsSync, lstatSync, lutimesSync, mkdirSync, rmSync, symlinkSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { UNSENT_FOLDER } from "../sandbox/paths.ts";

const wasFollowed = (link: string) => {
  const stats = lstatSync(link, { throwIfNoEntry: false });
  return stats?.isSymbolicLink() === true && stats.atimeMs > 0;
};

function lay(link: string, target: string): boolean {
  try {
    mkdirSync(dirname(link), { recursive: true });
    symlinkSync(target, link);
    lutimesSync(link, 0, 0);
    return true;
  } catch {
    // The sandbox has that path already, or has it from its image.
    return false;
  }
}

export class UnsentPaths {
  /** By link, where it leads. */
  private readonly targets = new Map<string, string>();
  /** False on a file system that is mounted `noatime`. */
  readonly isWatching: boolean;

  constructor(paths: readonly string[]) {
    const probe = join(UNSENT_FOLDER, "probe");
    rmSync(UNSENT_FOLDER, { recursive: true, force: true });
    this.isWatching = lay(probe, "nowhere") && !existsSync(probe) && wasFollowed(probe);
    for (const [at, path] of this.isWatching ? paths.entries() : []) {
      const target = join(UNSENT_FOLDER, String(at));
      if (lay(path, target)) this.targets.set(path, target);
    }
  }

  /**
   * Those that something has looked for, and has not simply written. Git looks for a repository above any folder that
   * it works in, which says nothing while a fetcher runs.
   */
  missed(isFetching: boolean): string[] {
    const followed = [...this.targets].filter(([link, target]) => wasFollowed(link) && !existsSync(target));
    const isExcused = (link: string) => isFetching && basename(link) === ".git";
    for (const [link] of followed) if (isExcused(link)) lutimesSync(link, 0, 0);
    return followed.flatMap(([link]) => (isExcused(link) ? [] : link));
  }
}
