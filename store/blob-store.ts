import type { Readable } from "node:stream";
import type { Blob, LocalBlob } from "./blob.ts";

export interface StoredBlob extends Blob {
  /** Milliseconds since the epoch. */
  readonly storedTime: number;
}

/** Clients may reach the store by another address than the farm does. */
export type UrlUser = "agent" | "client";

export const URL_LIFETIME_SECONDS = 3600;

/**
 * Blobs by SHA-256. Each team has its own copy of a blob, so a digest opens nothing of another team's, and wrong bytes
 * uploaded under it spoil nothing of another team's. A store that stays out of reach throws `StoreUnavailableError`.
 */
export interface BlobStore {
  stat(team: string, digest: string): Promise<StoredBlob | undefined>;
  /** The stream fails with `DamagedBlobError`, before its last bytes, if they do not match the digest. */
  read(team: string, digest: string): Promise<Readable | undefined>;
  /** For small blobs. */
  write(team: string, bytes: Buffer): Promise<Blob>;
  writeStream(team: string, blob: LocalBlob): Promise<void>;
  remove(team: string, digest: string): Promise<void>;
  list(team: string): AsyncIterable<StoredBlob>;
  /** The teams that have blobs. */
  teams(): Promise<string[]>;
  downloadUrl(team: string, digest: string, user?: UrlUser): Promise<string>;
  uploadUrl(team: string, blob: Blob, user?: UrlUser): Promise<string>;
}
