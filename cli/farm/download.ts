import * as fs from "node:fs";
import { dirname } from "node:path";
import type { EventSink } from "../../engine/build/contracts.ts";
import { UserError } from "../../engine/errors.ts";
import type { File } from "../../proto/generated/bakehouse/v1/blobs.ts";
import { contentKey } from "../../store/files/content.ts";
import type { FarmClient } from "./farm-client.ts";
import type { HeldOutputs } from "./held-outputs.ts";
import { OutputListing } from "./output-listing.ts";
import { isFolder, type Placed, type Placement, placeFiles, placementOf } from "./place-files.ts";
import type { BuildTasks } from "./stale-outputs.ts";

export interface DownloadOptions {
  /** Where one of the build's deploy folders goes here. The farm never chooses that. */
  destination(folder: string): string | undefined;
  readonly held: HeldOutputs;
  readonly tasks: BuildTasks;
  readonly events: EventSink;
  readonly signal?: AbortSignal;
}

export interface Downloaded extends Placed {
  /** All of the build's outputs, with those that were here already. */
  readonly paths: string[];
}

const contentOf = (file: File) => `${contentKey(file) || file.linkTarget} ${file.mode}`;

/** Removes the downloaded files that the build has done away with, and the folders that this leaves empty. */
function removeStale({ held, tasks }: DownloadOptions, outputs: ReadonlyMap<string, Placement>): void {
  for (const [path, { origin }] of held.files) {
    if (outputs.has(path) || !tasks.makesStale(path, held.makers.get(origin) ?? [])) continue;
    fs.rmSync(path, { force: true });
    held.files.delete(path);
    const folder = dirname(path);
    if (fs.lstatSync(folder).isDirectory() && fs.readdirSync(folder).length === 0) fs.rmdirSync(folder);
  }
}

async function bringAll(farm: FarmClient, buildId: string, options: DownloadOptions): Promise<Downloaded> {
  const { held, tasks, events, signal } = options;
  const listing = await OutputListing.of(farm, buildId, signal);
  const outputs = new Map<string, Placement & { producer: string }>();
  for (const { folder, file, producer } of listing.outputs) {
    const root = options.destination(folder);
    if (!root) continue;
    const placement = placementOf(file, root);
    outputs.set(placement.path, { ...placement, producer });
  }
  removeStale(options, outputs);
  const onPlaced = ({ path, file }: Placement) => {
    const producer = outputs.get(path)?.producer ?? "";
    const origin = `${buildId} ${producer}`;
    if (!held.makers.has(origin)) held.makers.set(origin, tasks.makersLike(producer));
    held.noteFile(path, contentOf(file), origin, buildId);
  };
  const placed = await placeFiles([...outputs.values()], { fetch: listing.fetch, events, onPlaced });
  return { ...placed, paths: [...outputs.values()].filter(({ file }) => !isFolder(file)).map(({ path }) => path) };
}

/** Brings a build's outputs here. Files that are here already are not moved again. */
export async function downloadOutputs(
  farm: FarmClient,
  buildId: string,
  options: DownloadOptions,
): Promise<Downloaded> {
  try {
    return await bringAll(farm, buildId, options);
  } catch (error) {
    if (!(error instanceof Error && "syscall" in error)) throw error;
    throw new UserError(`Cannot write the results: ${error.message}\nThen try \`bakehouse download ${buildId}\`.`);
  }
}
