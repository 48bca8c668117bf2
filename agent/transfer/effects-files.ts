// Where a sandbox keeps the effects of tasks: for each, a manifest and an archive.
import { createHash } from "node:crypto";
import type { File } from "../../proto/generated/bakehouse/v1/blobs.ts";

export const EFFECTS_FOLDER = "/var/tmp/bakehouse-effects";

export const recordName = ({ id }: { id: string }): string => createHash("sha256").update(id).digest("hex");

export function packedFiles(job: { id: string }): [manifest: string, archive: string] {
  return [`${recordName(job)}.json`, `${recordName(job)}.tar`];
}

/** A manifest gets its own name only when the changes have been made. */
export function asIncoming(files: readonly File[]): File[] {
  return files.map((file) => ({ ...file, path: file.path.replace(/\.json$/, ".incoming") }));
}
