// A task may look for a file that the client has and did not send, and go on without it in silence. So each such path
// gets a link to an empty file. The kernel notes the time of whatever follows a link, reads a file or lists a folder,
// at no cost to the task.
import { existsSync, lstatSync, lutimesSync, mkdirSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { UNSENT_FOLDER } from "../sandbox/paths.ts";

const statsOf = (path: string) => lstatSync(path, { throwIfNoEntry: false });
const wasUsed = (path: string) => (statsOf(path)?.atimeMs ?? 0) > 0;

export class UnsentPaths {
  /** By link, where it leads. */
  private readonly targets = new Map<string, string>();
  /** Those that are here only to hold links. */
  private readonly folders: string[] = [];
  /** False on a file system that is mounted `noatime`. */
  readonly isWatching: boolean;

  constructor(paths: readonly string[]) {
    rmSync(UNSENT_FOLDER, { recursive: true, force: true });
    mkdirSync(UNSENT_FOLDER, { recursive: true });
    const probe = join(UNSENT_FOLDER, "probe");
    this.lay(probe);
    this.isWatching = existsSync(probe) && wasUsed(probe);
    this.targets.clear();
    for (const path of this.isWatching ? paths : []) this.lay(path);
    for (const folder of this.folders) lutimesSync(folder, 0, 0);
  }

  /** Git looks for a repository above any folder that it works in. With this, a fetcher's git stops below the client's. */
  get fetchEnvironment(): Record<string, string> {
    const tops = [...this.targets.keys()].filter((link) => basename(link) === ".git").map((link) => dirname(link));
    return tops.length > 0 ? { GIT_CEILING_DIRECTORIES: tops.join(":") } : {};
  }

  /** Those that something has looked for or read. Only to write to one, as to a log, takes nothing from the client. */
  missed(): string[] {
    const links = [...this.targets].filter(([link, target]) => {
      const isWritten = (statsOf(target)?.mtimeMs ?? 0) > 0;
      return wasUsed(target) || (!isWritten && statsOf(link)?.isSymbolicLink() && wasUsed(link));
    });
    return [...links.map(([link]) => link), ...this.folders.filter(wasUsed)];
  }

  private lay(link: string): void {
    const target = join(UNSENT_FOLDER, `${this.targets.size}`);
    try {
      const first = mkdirSync(dirname(link), { recursive: true });
      for (let made = dirname(link); first && made.length >= first.length; made = dirname(made))
        this.folders.push(made);
      symlinkSync(target, link);
    } catch {
      // The sandbox has that path already, or has it from its image.
      return;
    }
    writeFileSync(target, "");
    for (const path of [link, target]) lutimesSync(path, 0, 0);
    this.targets.set(link, target);
  }
}
