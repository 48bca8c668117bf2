// Writes the farm's files on this machine, as they were on the agent.
import { randomUUID } from "node:crypto";
import * as fs from "node:fs";
import { dirname, join } from "node:path";
import type { EventSink } from "../../engine/contracts.ts";
import { UserError } from "../../engine/errors.ts";
import { type File, SpecialKind } from "../../proto/generated/bakehouse/v1/blobs.ts";
import { DamagedBlobError } from "../../store/blob.ts";
import { assemble, type FetchBlob } from "../../store/files/assemble.ts";
import { contentKey, describeContent, hasContent, lengthOf, storedBytes } from "../../store/files/content.ts";
import { nameOf, onDisk } from "../../store/files/file-name.ts";
import { makePipe } from "../../store/files/system-calls.ts";
import { isRelativePath } from "../../store/relative-path.ts";
import { type Moved, moveAll } from "./move-all.ts";

export interface Placement {
  readonly file: File;
  /** The folder that the client has chosen. Nothing is written outside it. */
  readonly root: string;
  readonly path: string;
}

export interface Placed extends Moved {
  /** Digests that the store has lost or spoilt. */
  readonly damaged: string[];
}

export interface PlacingOptions {
  readonly fetch: FetchBlob;
  readonly events: EventSink;
  readonly onWritten?: (path: string) => void;
}

export const isFolder = (file: File): boolean => file.special === SpecialKind.SPECIAL_KIND_FOLDER;
const permissions = (file: File) => file.mode & 0o7777;

export function statsAt(path: string): fs.Stats | undefined {
  try {
    return fs.lstatSync(onDisk(path), { throwIfNoEntry: false });
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === "ENOTDIR") return undefined;
    throw error;
  }
}

export function placementOf(file: File, root: string): Placement {
  if (!isRelativePath(file.path)) throw new UserError(`The farm lists an output outside ${root}: ${file.path}`);
  return { file, root, path: join(root, file.path) };
}

/** The folders that files are written into. A build can leave links, so nothing is written through one. */
class Folders {
  private readonly made = new Set<string>();
  /** The modes to leave them with. */
  private readonly modes = new Map<string, number>();

  constructor(private readonly listed: ReadonlyMap<string, File>) {}

  make(folder: string, root: string): void {
    if (this.made.has(folder)) return;
    if (folder !== root) this.make(dirname(folder), root);
    const stats = statsAt(folder);
    if (folder !== root && stats?.isSymbolicLink()) {
      throw new UserError(`Cannot write into ${folder}: it is a symbolic link. Remove it, or link all of ${root}.`);
    }
    const listed = this.listed.get(folder);
    if (listed && stats && !stats.isDirectory()) fs.unlinkSync(onDisk(folder));
    fs.mkdirSync(onDisk(folder), { recursive: true });
    if (listed && stats?.isDirectory() && (stats.mode & 0o700) !== 0o700) fs.chmodSync(onDisk(folder), 0o700);
    // One that is here already may have the mode that its owner wants.
    if (listed && (!stats?.isDirectory() || (stats.mode & 0o700) !== 0o700))
      this.modes.set(folder, permissions(listed));
    this.made.add(folder);
  }

  close(): void {
    for (const [folder, mode] of [...this.modes].reverse()) fs.chmodSync(onDisk(folder), mode);
  }
}

async function isHere({ path, file }: Placement): Promise<boolean> {
  const stats = statsAt(path);
  if (!stats) return false;
  if (stats.isSymbolicLink()) return nameOf(fs.readlinkSync(onDisk(path), "buffer")) === file.linkTarget;
  if ((stats.mode & 0o7777) !== permissions(file)) return false;
  if (!hasContent(file)) return stats.isFIFO() && file.special === SpecialKind.SPECIAL_KIND_PIPE;
  if (!stats.isFile() || stats.size !== lengthOf(file) || !(stats.mode & 0o400)) return false;
  const found = await describeContent(() => fs.openSync(onDisk(path), "r"), { whole: !file.pieces });
  return found !== undefined && contentKey(found) === contentKey(file);
}

/** `make` creates it under another name first. */
function replace(path: string, make: (temporary: string | Buffer) => void): void {
  const temporary = onDisk(join(dirname(path), `.${randomUUID()}.partial`));
  try {
    make(temporary);
    fs.renameSync(temporary, onDisk(path));
  } finally {
    fs.rmSync(temporary, { force: true });
  }
}

async function write({ path, file }: Placement, fetch: FetchBlob): Promise<void> {
  if (statsAt(path)?.isDirectory()) fs.rmdirSync(onDisk(path));
  if (file.pieces) await assemble(path, file.pieces, fetch);
  else if (file.blob) await fetch(file.blob, path);
  else replace(path, file.special ? makePipe : (link) => fs.symlinkSync(onDisk(file.linkTarget), link));
  if (hasContent(file) || file.special) fs.chmodSync(onDisk(path), permissions(file));
  const time = file.modifiedMilliseconds;
  if (time !== undefined) fs.lutimesSync(onDisk(path), Date.now() / 1000, Math.max(time, 0) / 1000);
}

/** False if the two are on different file systems here. */
function link(source: string, path: string): boolean {
  const [from, to] = [statsAt(source), statsAt(path)];
  if (from?.ino === to?.ino && from?.dev === to?.dev) return true;
  try {
    replace(path, (temporary) => fs.linkSync(onDisk(source), temporary));
    return true;
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === "EXDEV") return false;
    throw error;
  }
}

/** Files that are here already are not moved again. */
export async function placeFiles(placements: readonly Placement[], options: PlacingOptions): Promise<Placed> {
  const { fetch, events, onWritten } = options;
  const listed = placements.filter(({ file }) => isFolder(file));
  const folders = new Folders(new Map(listed.map(({ path, file }) => [path, file])));
  const inodes = new Map<string, [Placement, ...Placement[]]>();
  for (const placement of placements) {
    const { file, path } = placement;
    if (isFolder(file)) continue;
    const key = file.inode ? `${file.inode} ${contentKey(file)}` : path;
    inodes.set(key, [...(inodes.get(key) ?? []), placement] as [Placement, ...Placement[]]);
  }
  const finish = async ([first, ...others]: [Placement, ...Placement[]]) => {
    for (const other of others) {
      folders.make(dirname(other.path), other.root);
      if (!link(first.path, other.path)) await write(other, fetch);
    }
  };
  try {
    for (const { path, root } of listed) {
      const stats = statsAt(path);
      if (!stats?.isDirectory() && !stats?.isSymbolicLink()) folders.make(path, root);
    }
    const wanted = [];
    for (const names of inodes.values()) {
      if (await isHere(names[0])) await finish(names);
      else wanted.push({ names, size: storedBytes(names[0].file) });
    }
    for (const { names } of wanted) folders.make(dirname(names[0].path), names[0].root);
    const damaged = new Set<string>();
    const moved = await moveAll("download", wanted, events, async ({ names }) => {
      try {
        await write(names[0], fetch);
        await finish(names);
        for (const { path } of names) onWritten?.(path);
      } catch (error) {
        if (!(error instanceof DamagedBlobError)) throw error;
        damaged.add(error.digest);
      }
    });
    return { ...moved, damaged: [...damaged] };
  } finally {
    folders.close();
  }
}
