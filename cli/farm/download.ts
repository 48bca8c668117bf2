import { dirname, join, relative, resolve } from "node:path";
import type { EventSink } from "../../engine/contracts.ts";
import { UserError } from "../../engine/errors.ts";
import { globPattern } from "../../engine/text/glob.ts";
import type { OutputListing } from "./output-listing.ts";
import { isFolder, type Placed, type Placement, placeFiles, placementOf } from "./place-files.ts";
import type { PlainFiles } from "./plain-files.ts";

export interface DownloadOptions {
  /** Where one of the build's folders goes here, if anywhere. The farm never chooses that. */
  destination(folder: string): string | undefined;
  /** Patterns for paths under those folders. A folder stands for all that is in it. */
  readonly only?: readonly string[];
  readonly plainFiles?: PlainFiles;
  readonly events: EventSink;
}

export interface Downloaded extends Placed {
  /** All that were asked for, with those that were here already. */
  readonly paths: string[];
}

export function placementsOf({ outputs }: OutputListing, destination: DownloadOptions["destination"]): Placement[] {
  return outputs.flatMap(({ folder, file }) => {
    const root = destination(folder);
    return root ? placementOf(file, root) : [];
  });
}

/** A link comes with what it leads to, as an image's name without the time does. */
function select(all: readonly Placement[], patterns: readonly string[]): Placement[] {
  const chosen = new Set<Placement>();
  const under = (test: (path: string) => boolean) =>
    all.filter(({ file }) => {
      for (let path = file.path; path !== "."; path = dirname(path)) if (test(path)) return true;
      return false;
    });
  for (const text of patterns) {
    const pattern = globPattern(join(text).replace(/\/$/, ""));
    const found = under((path) => pattern.test(path));
    if (found.length === 0) throw new UserError(`The build has left nothing like '${text}' under DEPLOY_DIR.`);
    for (const placement of found) chosen.add(placement);
  }
  for (const { file, path, root } of chosen) {
    const target = file.linkTarget && relative(root, resolve(dirname(path), file.linkTarget));
    if (target) for (const placement of under((each) => each === target)) chosen.add(placement);
  }
  return all.filter((placement) => chosen.has(placement));
}

/** Turns a failure of this machine's file system into the user's error. */
export async function writingResults<T>(cure: string, write: () => Promise<T>): Promise<T> {
  try {
    return await write();
  } catch (error) {
    if (!(error instanceof Error && "syscall" in error)) throw error;
    throw new UserError(`Cannot write the results: ${error.message}\n${cure}`);
  }
}

/** Brings a build's outputs here as plain files. */
export function downloadOutputs(listing: OutputListing, options: DownloadOptions): Promise<Downloaded> {
  const { destination, only, plainFiles, events } = options;
  const all = placementsOf(listing, destination);
  const wanted = only ? select(all, only) : all;
  return writingResults(`Then try \`bakehouse download ${listing.buildId}\`.`, async () => {
    const onWritten = (path: string) => plainFiles?.note(path);
    const placed = await placeFiles(wanted, { fetch: listing.fetch, events, onWritten }).finally(() =>
      plainFiles?.save(),
    );
    return { ...placed, paths: wanted.filter(({ file }) => !isFolder(file)).map(({ path }) => path) };
  });
}
