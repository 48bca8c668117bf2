import { randomUUID } from "node:crypto";
import { chmodSync, linkSync, lutimesSync, mkdirSync, rmSync, type Stats, symlinkSync } from "node:fs";
import { join } from "node:path";
import { UserError } from "../../engine/errors.ts";
import { File, SpecialKind } from "../../proto/generated/bakehouse/v1/blobs.ts";
import { DamagedBlobError, type LocalBlob, MAX_BLOB_BYTES } from "../../store/blob.ts";
import { assemble } from "../../store/files/assemble.ts";
import { blobsOf, contentKey, describeContent, type LocalContent } from "../../store/files/content.ts";
import { onDisk } from "../../store/files/file-name.ts";
import { makePipe } from "../../store/files/system-calls.ts";
import { isRelativePath } from "../../store/relative-path.ts";
import { type ConfinedRoot, hasVanished } from "../workspace/confined-root.ts";
import { mapSome, type WorkspaceStore } from "./workspace-store.ts";

export interface SendOptions {
  /** Each file is one blob, whose digest is its checksum. A file too large for that is left out. */
  readonly whole?: boolean;
}

type Staged = File & { readonly target: string };

const isFolder = (file: File) => file.special === SpecialKind.SPECIAL_KIND_FOLDER;

/** Moves files between a workspace's folders and the store. */
export class WorkspaceFiles {
  /** Tells this workspace's inodes from those of others. */
  private readonly name = randomUUID().slice(0, 8);

  constructor(
    readonly root: ConfinedRoot,
    readonly store: WorkspaceStore,
    /** A folder of the agent's own, where files wait until they are verified. */
    private readonly staging: string,
  ) {}

  /** Brings all the files into `folder`, or none: then it gives the digests of those that are missing or damaged. */
  async bringIn(folder: string, files: readonly File[], signal: AbortSignal): Promise<string[]> {
    const odd = files.find((file) => !isRelativePath(file.path));
    if (odd) throw new Error(`${JSON.stringify(odd.path)} is not a plain path`);
    const waiting = join(this.staging, randomUUID());
    const staged = files
      .filter((file) => !isFolder(file))
      .map((file, index) => ({ ...file, target: join(waiting, String(index)) }));
    mkdirSync(waiting, { mode: 0o700 });
    try {
      const damaged = await this.stage(staged, signal);
      if (damaged.length > 0) return damaged;
      for (const { path, mode } of files.filter(isFolder))
        this.root.makeFolder(join(folder, path), (mode & 0o777) | 0o700);
      for (const { target, path } of staged) this.root.moveIn(target, join(folder, path));
      return [];
    } finally {
      rmSync(waiting, { recursive: true, force: true });
    }
  }

  /** Uploads files under `folder`. One that a task removes or changes meanwhile is left out of the answer. */
  async sendOut(
    folder: string,
    paths: readonly string[],
    signal: AbortSignal,
    options: SendOptions = {},
  ): Promise<File[]> {
    const blobs: LocalBlob[] = [];
    const byInode = new Map<number, Promise<LocalContent | undefined>>();
    const read = (path: string, { ino }: Stats) => {
      const content = byInode.get(ino) ?? describeContent(() => this.open(path), options);
      byInode.set(ino, content);
      return content;
    };
    const describe = async (path: string): Promise<File | undefined> => {
      signal.throwIfAborted();
      const shown = join(folder, path);
      if (!isRelativePath(path))
        throw new UserError(`The farm cannot store ${shown}: its name is too long or not plain`);
      const entry = this.root.entry(shown);
      if (!entry || (options.whole && entry.stats.size > MAX_BLOB_BYTES)) return undefined;
      const { stats, linkTarget } = entry;
      const file = File.create({ path, mode: stats.mode & 0o7777, linkTarget });
      if (stats.isDirectory()) return { ...file, special: SpecialKind.SPECIAL_KIND_FOLDER };
      file.modifiedMilliseconds = stats.mtimeMs;
      if (!stats.isFile()) return stats.isFIFO() ? { ...file, special: SpecialKind.SPECIAL_KIND_PIPE } : file;
      const content = await read(shown, stats);
      if (!content) return undefined;
      blobs.push(...content.blobs);
      const inode = stats.nlink > 1 ? `${this.name}-${stats.ino}` : undefined;
      return { ...file, blob: content.blob, pieces: content.pieces, inode };
    };
    const files = (await mapSome(paths, describe)).filter((file) => !!file);
    const changed = new Set(await this.store.upload(blobs, signal));
    return files.filter((file) => !blobsOf(file).some(({ digest }) => changed.has(digest)));
  }

  private async stage(staged: readonly Staged[], signal: AbortSignal): Promise<string[]> {
    const firsts = new Map<string, Staged>();
    const firstLink = (file: Staged): Staged => {
      if (!file.inode) return file;
      const key = `${file.inode} ${contentKey(file)}`;
      return firsts.get(key) ?? (firsts.set(key, file) && file);
    };
    const distinct = staged.filter((file) => firstLink(file) === file);
    const wanted = distinct.flatMap(({ blob, target, path }) => (blob ? [{ blob, target, indexPath: path }] : []));
    const damaged = await this.store.download(wanted, signal);
    if (damaged.length > 0) return damaged;
    try {
      for (const file of distinct) await this.finish(file, signal);
    } catch (error) {
      if (error instanceof DamagedBlobError) return [error.digest];
      throw error;
    }
    for (const file of staged) if (firstLink(file) !== file) linkSync(firstLink(file).target, file.target);
    return [];
  }

  private async finish(file: Staged, signal: AbortSignal): Promise<void> {
    const { target, pieces, linkTarget, modifiedMilliseconds: time } = file;
    if (pieces) {
      await assemble(target, pieces, async (blob, part) => {
        const damaged = await this.store.download([{ blob, target: part, indexPath: file.path }], signal);
        if (damaged.length > 0) throw new DamagedBlobError(blob.digest);
      });
    } else if (file.special) makePipe(target);
    if (pieces || file.blob || file.special) chmodSync(target, (file.mode & 0o777) | 0o600);
    else symlinkSync(onDisk(linkTarget), target);
    if (time !== undefined) lutimesSync(target, Date.now() / 1000, Math.max(time, 0) / 1000);
  }

  private open(path: string): number | undefined {
    try {
      return this.root.openFile(path);
    } catch (error) {
      if (hasVanished(error)) return undefined;
      throw error;
    }
  }
}
