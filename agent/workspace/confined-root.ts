import * as fs from "node:fs";
import { basename, dirname, resolve } from "node:path";
import { nameOf, onDisk } from "../../store/files/file-name.ts";
import type { Owner } from "../../store/snapshot/materialize.ts";

const { O_RDONLY, O_DIRECTORY, O_NOFOLLOW, O_NONBLOCK } = fs.constants;
/** Opens a file without the right to read it. */
const O_PATH = 0o10000000;
const MOST_LINKS = 40;
const MOST_DEPTH = 256;

type Place = string | Buffer;

const inside = (folder: number, name: string): Place => onDisk(`/proc/self/fd/${folder}/${name}`);
const readLink = (place: Place) => nameOf(fs.readlinkSync(place, "buffer"));
const codeOf = (error: unknown) => (error as NodeJS.ErrnoException).code ?? "";

/** A task has removed the file, or put something else in its place. */
export function hasVanished(error: unknown): boolean {
  return ["ENOENT", "ENOTDIR", "ELOOP", "EINVAL", "ENXIO"].includes(codeOf(error));
}

export interface Entry {
  readonly stats: fs.Stats;
  /** Empty unless it is a link. */
  readonly linkTarget: string;
}

/**
 * A workspace's files, by the paths that they have in its sandbox. Tasks can put a link anywhere at any moment, so
 * each folder is opened from the one above it and the kernel follows no link: nothing outside `root` is reached.
 */
export class ConfinedRoot {
  constructor(
    readonly root: string,
    private readonly owner?: Owner,
  ) {}

  makeFolder(path: string, mode?: number): void {
    const folder = this.openFolder(path, true);
    try {
      if (mode !== undefined) fs.fchmodSync(folder, mode);
    } finally {
      fs.closeSync(folder);
    }
  }

  /** Gives the descriptor of a regular file. */
  openFile(path: string): number {
    const file = this.at(path, false, openToRead);
    if (fs.fstatSync(file).isFile()) return file;
    fs.closeSync(file);
    throw Object.assign(new Error(`${path} is not a regular file`), { code: "EINVAL" });
  }

  /** Undefined unless a file, link, folder or pipe is there. */
  entry(path: string): Entry | undefined {
    try {
      return this.at(path, false, readEntry);
    } catch (error) {
      if (hasVanished(error)) return undefined;
      throw error;
    }
  }

  /** Moves the agent's own file or link, which is on the same file system, to `path`. */
  moveIn(source: string, path: string): void {
    if (this.owner) fs.lchownSync(source, this.owner.uid, this.owner.gid);
    this.at(path, true, (place) => fs.renameSync(source, place));
  }

  /** Removes a file or link if it is there, and a folder if it is empty. */
  remove(path: string): void {
    try {
      this.at(path, false, (place) => (fs.lstatSync(place).isDirectory() ? fs.rmdirSync(place) : fs.unlinkSync(place)));
    } catch (error) {
      if (!hasVanished(error) && codeOf(error) !== "ENOTEMPTY") throw error;
    }
  }

  /** The files, links, folders and pipes under a folder, by relative path. */
  list(path: string): Map<string, Entry> {
    const found = new Map<string, Entry>();
    const visit = (open: () => number, prefix: string, depth: number): void => {
      let folder: number | undefined;
      try {
        if (depth > MOST_DEPTH) throw new Error(`${path} has folders nested more than ${MOST_DEPTH} deep`);
        folder = open();
        for (const name of fs.readdirSync(inside(folder, "."), "buffer").map(nameOf)) {
          const place = inside(folder, name);
          const entry = readEntry(place);
          if (entry) found.set(prefix + name, entry);
          if (entry?.stats.isDirectory()) visit(() => openPlainFolder(place), `${prefix}${name}/`, depth + 1);
        }
      } catch (error) {
        if (!hasVanished(error)) throw error;
      } finally {
        if (folder !== undefined) fs.closeSync(folder);
      }
    };
    visit(() => this.openFolder(path, false), "", 0);
    return found;
  }

  private at<T>(path: string, create: boolean, act: (place: Place) => T): T {
    const absolute = resolve("/", path);
    const folder = this.openFolder(dirname(absolute), create);
    try {
      return act(inside(folder, basename(absolute)));
    } finally {
      fs.closeSync(folder);
    }
  }

  /** Links on the way mean what they mean in the sandbox. */
  private openFolder(path: string, create: boolean, links = 0): number {
    const names = resolve("/", path).split("/").filter(Boolean);
    let folder = openPlainFolder(this.root);
    for (const [index, name] of names.entries()) {
      const parent = folder;
      try {
        const place = inside(parent, name);
        const stats = fs.lstatSync(place, { throwIfNoEntry: false });
        if (stats?.isSymbolicLink() && links < MOST_LINKS) {
          const target = resolve("/", ...names.slice(0, index), readLink(place), ...names.slice(index + 1));
          return this.openFolder(target, create, links + 1);
        }
        if (!stats && create) this.createFolder(place);
        folder = openPlainFolder(place);
      } finally {
        fs.closeSync(parent);
      }
    }
    return folder;
  }

  private createFolder(place: Place): void {
    try {
      fs.mkdirSync(place);
    } catch (error) {
      if (codeOf(error) !== "EEXIST") throw error;
    }
    if (this.owner) fs.lchownSync(place, this.owner.uid, this.owner.gid);
  }
}

/** An agent that is not root owns the task's files, and may lend itself the right to read one. */
function openToRead(place: Place): number {
  try {
    return fs.openSync(place, O_RDONLY | O_NOFOLLOW | O_NONBLOCK);
  } catch (error) {
    if (codeOf(error) !== "EACCES") throw error;
  }
  const handle = fs.openSync(place, O_PATH | O_NOFOLLOW);
  const stats = fs.fstatSync(handle);
  if (!stats.isFile()) return handle;
  const itself = `/proc/self/fd/${handle}`;
  try {
    fs.chmodSync(itself, stats.mode | 0o400);
    const file = fs.openSync(itself, O_RDONLY);
    fs.fchmodSync(file, stats.mode);
    return file;
  } finally {
    fs.closeSync(handle);
  }
}

function openPlainFolder(place: Place): number {
  return fs.openSync(place, O_RDONLY | O_DIRECTORY | O_NOFOLLOW);
}

function readEntry(place: Place): Entry | undefined {
  try {
    const stats = fs.lstatSync(place);
    if (stats.isSymbolicLink()) return { stats, linkTarget: readLink(place) };
    return stats.isFile() || stats.isDirectory() || stats.isFIFO() ? { stats, linkTarget: "" } : undefined;
  } catch (error) {
    if (hasVanished(error)) return undefined;
    throw error;
  }
}
