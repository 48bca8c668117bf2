// Moves blobs to and from presigned URLs.
import { createHash, randomUUID } from "node:crypto";
import { renameSync, writeFileSync } from "node:fs";
import { open, rm } from "node:fs/promises";
import { type ClientRequest, request as httpRequest, type IncomingMessage } from "node:http";
import { request as httpsRequest } from "node:https";
import { dirname, join } from "node:path";
import type { Readable } from "node:stream";
import { pipeline } from "node:stream/promises";
import { type Blob, blobOf, DamagedBlobError, SMALL_BLOB_BYTES, verifying } from "./blob.ts";
import { onDisk } from "./files/file-name.ts";
import { agentFor } from "./network/http-agent.ts";
import { describeRefusal } from "./refusal.ts";
import { mayPass, PassingError, type RetryOptions, retrying, StoreUnavailableError } from "./retry.ts";

export interface TransferOptions extends RetryOptions {
  /** A certificate authority to trust beside the usual ones, as PEM. */
  readonly ca?: Buffer;
  /** `HOST:PORT` to connect to in place of the URL's, whose name is still the one that is signed and verified. */
  readonly connectTo?: string;
  /** A connection that is silent for this long is given up and made again. */
  readonly silenceMilliseconds?: number;
  /** Ask for the bytes from this one on. */
  readonly fromByte?: number;
  /** Signs the URL anew, for each attempt after the first. It gives nothing if there is no longer anything to move. */
  readonly renewUrl?: () => Promise<string | undefined>;
}

/** The signature, or the credentials behind it, may have expired. */
class RefusedUrlError extends StoreUnavailableError {}

const SILENCE_MILLISECONDS = 20_000;

export function giveUpOnSilence(request: ClientRequest, milliseconds = SILENCE_MILLISECONDS): ClientRequest {
  return request.setTimeout(milliseconds, () => request.destroy(new PassingError("it does not answer")));
}

/** One attempt. Gives a successful response, or undefined if the store does not have those bytes. */
export async function send(
  method: string,
  url: string,
  options: TransferOptions,
  body?: { readonly stream: (request: ClientRequest) => Promise<void>; readonly size: number },
): Promise<IncomingMessage | undefined> {
  const target = new URL(url);
  const { host } = target;
  if (options.connectTo) target.host = options.connectTo;
  const request = (url.startsWith("https:") ? httpsRequest : httpRequest)(target, {
    method,
    signal: options.signal,
    agent: await agentFor(target, options.ca),
    headers: {
      host,
      ...(body && { "content-length": body.size }),
      ...(options.fromByte && { range: `bytes=${options.fromByte}-` }),
    },
  });
  giveUpOnSilence(request, options.silenceMilliseconds);
  const response = await new Promise<IncomingMessage>((resolve, reject) => {
    request.on("response", resolve).on("error", reject);
    if (body) body.stream(request).catch(reject);
    else request.end();
  });
  const status = response.statusCode ?? 0;
  if (status >= 200 && status < 300) return response;
  const refusal = await describeRefusal(response);
  if (body) request.destroy();
  if (status === 404 || status === 416) return undefined;
  if (status >= 500 || status === 408 || status === 429 || refusal.includes("(RequestTimeout")) {
    throw new PassingError(`it answers ${refusal}`);
  }
  const message = `The object store at ${host} answers ${method} with ${refusal}`;
  throw status === 400 || status === 403 ? new RefusedUrlError(message) : new StoreUnavailableError(message);
}

function retryingAt<T>(url: string, options: TransferOptions, attempt: (url: string | undefined) => Promise<T>) {
  const { renewUrl } = options;
  let attempts = 0;
  const next = async () => attempt(renewUrl && attempts++ > 0 ? await renewUrl() : url);
  const nextIfStale = (error: unknown) =>
    error instanceof RefusedUrlError && attempts === 1 ? next() : Promise.reject(error);
  return retrying(() => next().catch(nextIfStale), options);
}

/** `open` is called for each attempt. If its bytes are not the blob, nothing is stored: `DamagedBlobError`. */
export function uploadBlob(url: string, blob: Blob, open: () => Readable, options: TransferOptions = {}) {
  const stream = (request: ClientRequest) => pipeline(open(), verifying(blob.digest, blob.size), request);
  return retryingAt(url, options, async (signed) => {
    if (signed === undefined) return;
    const response = await send("PUT", signed, options, { stream, size: blob.size });
    if (!response) throw new StoreUnavailableError(`The object store at ${new URL(url).host} has no such bucket`);
    response.resume();
  });
}

/** `take` is called for each attempt. A blob that is missing or wrong throws `DamagedBlobError`. */
function download<T>(url: string, blob: Blob, options: TransferOptions, take: (body: IncomingMessage) => Promise<T>) {
  return retryingAt(url, options, async (signed) => {
    const response = signed && (await send("GET", signed, options));
    if (!response) throw new DamagedBlobError(blob.digest, "is missing from the store");
    try {
      return await take(response);
    } finally {
      response.destroy();
    }
  });
}

export function downloadBytes(url: string, blob: Blob, options: TransferOptions = {}): Promise<Buffer> {
  return download(url, blob, options, async (body) => {
    const chunks: Buffer[] = [];
    let size = 0;
    await new Promise((resolve, reject) => {
      body.on("end", resolve).on("error", reject);
      body.on("data", (chunk: Buffer) => {
        size += chunk.length;
        if (size > blob.size) reject(new DamagedBlobError(blob.digest, "is longer than recorded"));
        else chunks.push(chunk);
      });
    });
    const bytes = Buffer.concat(chunks);
    if (blobOf(bytes).digest !== blob.digest) throw new DamagedBlobError(blob.digest);
    return bytes;
  });
}

/** Goes on where a broken connection has left off. One that brought something renews the patience. */
async function saveLarge(url: string, blob: Blob, path: string | Buffer, options: TransferOptions): Promise<void> {
  const file = await open(path, "wx");
  let hash = createHash("sha256");
  let size = 0;
  const take = async (body: IncomingMessage) => {
    if (body.statusCode !== 206) [hash, size] = [createHash("sha256"), 0];
    const before = size;
    try {
      for await (const chunk of body as AsyncIterable<Buffer>) {
        if (size + chunk.length > blob.size) throw new DamagedBlobError(blob.digest, "is longer than recorded");
        for (let done = 0; done < chunk.length; ) {
          done += (await file.write(chunk, done, chunk.length - done, size + done)).bytesWritten;
        }
        hash.update(chunk);
        size += chunk.length;
      }
      return "ended";
    } catch (error) {
      const resumes = body.statusCode === 206 || body.headers["accept-ranges"] === "bytes";
      if (size === before || !resumes || !mayPass(error)) throw error;
      return size === blob.size ? "ended" : "broken";
    }
  };
  try {
    while ((await download(url, blob, { ...options, fromByte: size }, take)) === "broken");
    if (hash.digest("hex") !== blob.digest) throw new DamagedBlobError(blob.digest);
  } finally {
    await file.close();
  }
}

/** The file appears whole and verified, or not at all. It replaces a link, and never writes through one. */
export async function downloadFile(url: string, blob: Blob, path: string, options: TransferOptions = {}) {
  const partial = onDisk(join(dirname(path), `.${randomUUID()}.partial`));
  try {
    if (blob.size <= SMALL_BLOB_BYTES) writeFileSync(partial, await downloadBytes(url, blob, options));
    else await saveLarge(url, blob, partial, options);
    renameSync(partial, onDisk(path));
  } catch (error) {
    await rm(partial, { force: true });
    throw error;
  }
}
