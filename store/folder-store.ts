import { createHmac, randomBytes, randomUUID, timingSafeEqual } from "node:crypto";
import {
  createWriteStream,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  writeFileSync,
} from "node:fs";
import { mkdir, open, readdir, rename, rm, stat } from "node:fs/promises";
import type { IncomingMessage, ServerResponse } from "node:http";
import { dirname, join } from "node:path";
import { pipeline as chain, Readable } from "node:stream";
import { pipeline } from "node:stream/promises";
import {
  BLOB_LAYOUT,
  type Blob,
  blobKey,
  blobOf,
  DamagedBlobError,
  isDigest,
  type LocalBlob,
  SMALL_BLOB_BYTES,
  teamPrefix,
  verifying,
} from "./blob.ts";
import { type BlobStore, type StoredBlob, URL_LIFETIME_SECONDS } from "./blob-store.ts";
import { checkLayouts } from "./layout.ts";

const ROUTE = /^\/blobs\/([a-z0-9_-]+)\/([0-9a-f]{64})\?size=(\d+)&expires=(\d+)&signature=([0-9a-f]{64})$/;

function ifMissing(error: NodeJS.ErrnoException): undefined {
  if (error.code !== "ENOENT") throw error;
  return undefined;
}

/** Blobs in a folder of the coordinator's, which serves them itself on URLs that it signs. */
export class FolderStore implements BlobStore {
  private readonly incoming: string;
  private readonly signingKey: Buffer;

  /** `baseUrl` gives the address of the listener that calls `serve`. */
  constructor(
    private readonly folder: string,
    private readonly baseUrl: () => string,
    private readonly now: () => number = Date.now,
  ) {
    mkdirSync(folder, { recursive: true, mode: 0o700 });
    checkLayouts(readdirSync(folder), folder);
    this.incoming = join(folder, "incoming");
    rmSync(this.incoming, { recursive: true, force: true });
    mkdirSync(this.incoming);
    // Kept, so that URLs outlive a restart.
    const keyFile = join(folder, "signing-key");
    if (!existsSync(keyFile) || readFileSync(keyFile).length < 32) {
      writeFileSync(keyFile, randomBytes(32), { mode: 0o600 });
    }
    this.signingKey = readFileSync(keyFile);
  }

  async stat(team: string, digest: string): Promise<StoredBlob | undefined> {
    const found = await stat(this.path(team, digest)).catch(ifMissing);
    return found && { digest, size: found.size, storedTime: Math.floor(found.mtimeMs) };
  }

  async read(team: string, digest: string): Promise<Readable | undefined> {
    const file = await open(this.path(team, digest)).catch(ifMissing);
    return file && chain(file.createReadStream(), verifying(digest), () => {});
  }

  async write(team: string, bytes: Buffer): Promise<Blob> {
    const blob = blobOf(bytes);
    await this.receive(team, blob, Readable.from([bytes]));
    return blob;
  }

  writeStream(team: string, blob: LocalBlob): Promise<void> {
    return this.receive(team, blob, blob.open());
  }

  async remove(team: string, digest: string): Promise<void> {
    await rm(this.path(team, digest), { force: true });
  }

  async *list(team: string): AsyncIterable<StoredBlob> {
    const top = join(this.folder, teamPrefix(team));
    for (const group of (await readdir(top).catch(ifMissing)) ?? []) {
      const digests = (await readdir(join(top, group))).filter(isDigest);
      for (const blob of await Promise.all(digests.map((digest) => this.stat(team, digest)))) if (blob) yield blob;
    }
  }

  async teams(): Promise<string[]> {
    return (await readdir(join(this.folder, BLOB_LAYOUT)).catch(ifMissing)) ?? [];
  }

  async downloadUrl(team: string, digest: string): Promise<string> {
    return this.url("GET", team, { digest, size: 0 });
  }

  async uploadUrl(team: string, blob: Blob): Promise<string> {
    return this.url("PUT", team, blob);
  }

  /** Answers requests under `/blobs/`, and gives false for others. */
  serve(request: IncomingMessage, response: ServerResponse): boolean {
    if (!request.url?.startsWith("/blobs/")) return false;
    this.answer(request, response).catch((error) => {
      if (response.headersSent) response.destroy();
      else response.writeHead(error instanceof DamagedBlobError ? 400 : 500, { connection: "close" }).end();
    });
    return true;
  }

  private async answer(request: IncomingMessage, response: ServerResponse): Promise<void> {
    const [, team = "", digest = "", size, expires, signature] = ROUTE.exec(request.url ?? "") ?? [];
    const blob = { digest, size: Number(size) };
    const expected = this.sign(request.method ?? "", team, blob, Number(expires));
    if (!signature || !timingSafeEqual(Buffer.from(signature, "hex"), expected) || Number(expires) < this.now()) {
      return void response.writeHead(403, { connection: "close" }).end();
    }
    if (request.method === "PUT") {
      await this.receive(team, blob, Readable.from(request.iterator({ destroyOnReturn: false })));
      return void response.writeHead(200).end();
    }
    // Sent as it is: the reader verifies, and must be able to tell damage from a broken connection.
    const path = this.path(team, digest);
    const found = statSync(path, { throwIfNoEntry: false });
    const headers = (length: number) => ({ "content-length": length, "content-type": "application/octet-stream" });
    if (found && found.size <= SMALL_BLOB_BYTES) {
      const bytes = readFileSync(path);
      return void response.writeHead(200, headers(bytes.length)).end(bytes);
    }
    const file = await open(path).catch(ifMissing);
    if (!file) return void response.writeHead(404).end();
    const length = (await file.stat()).size;
    const asked = Number(/^bytes=(\d+)-$/.exec(request.headers.range ?? "")?.[1] ?? 0);
    const start = asked < length ? asked : 0;
    response.setHeader("accept-ranges", "bytes");
    if (start > 0) response.setHeader("content-range", `bytes ${start}-${length - 1}/${length}`);
    const status = start > 0 ? 206 : 200;
    await pipeline(file.createReadStream({ start }), response.writeHead(status, headers(length - start)));
  }

  private async receive(team: string, blob: Blob, source: Readable): Promise<void> {
    const partial = join(this.incoming, randomUUID());
    const path = this.path(team, blob.digest);
    try {
      await pipeline(source, verifying(blob.digest, blob.size), createWriteStream(partial, { mode: 0o600 }));
      await mkdir(dirname(path), { recursive: true });
      await rename(partial, path);
    } finally {
      await rm(partial, { force: true });
    }
  }

  private path(team: string, digest: string): string {
    return join(this.folder, blobKey(team, digest));
  }

  private url(method: string, team: string, blob: Blob): string {
    blobKey(team, blob.digest);
    const expires = this.now() + URL_LIFETIME_SECONDS * 1000;
    const signature = this.sign(method, team, blob, expires).toString("hex");
    return `${this.baseUrl()}/blobs/${team}/${blob.digest}?size=${blob.size}&expires=${expires}&signature=${signature}`;
  }

  private sign(method: string, team: string, blob: Blob, expires: number): Buffer {
    return createHmac("sha256", this.signingKey)
      .update([method, team, blob.digest, blob.size, expires].join())
      .digest();
  }
}
