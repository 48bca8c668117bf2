import http, { type RequestOptions } from "node:http";
import https from "node:https";
import { pipeline, type Readable } from "node:stream";
import { rootCertificates } from "node:tls";
import { type BucketItem, Client, S3Error } from "minio";
import {
  BLOB_LAYOUT,
  type Blob,
  blobKey,
  isDigest,
  isTeamName,
  type LocalBlob,
  localBlobOf,
  teamPrefix,
  verifying,
} from "./blob.ts";
import { type BlobStore, type StoredBlob, URL_LIFETIME_SECONDS, type UrlUser } from "./blob-store.ts";
import { checkLayouts } from "./layout.ts";
import { PassingError, retrying, StoreUnavailableError } from "./retry.ts";
import { giveUpOnSilence, send, type TransferOptions, uploadBlob } from "./transfer.ts";

export interface S3Settings extends TransferOptions {
  /** `http[s]://[KEY:SECRET@]HOST[:PORT]/BUCKET[?region=NAME]` */
  readonly url: string;
  /** The endpoint as clients reach it, if that differs. */
  readonly publicUrl?: string;
  readonly accessKey?: string;
  readonly secretKey?: string;
}

function parseUrl(text: string): URL {
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (url && /^https?:$/.test(url.protocol)) return url;
  throw new StoreUnavailableError("An S3 address looks like https://KEY:SECRET@HOST:PORT/BUCKET");
}

function createClient(endpoint: URL, url: URL, settings: S3Settings): Client {
  const useSSL = endpoint.protocol === "https:";
  const ca = settings.ca && [...rootCertificates, settings.ca];
  const request = (options: RequestOptions, onResponse: () => void) =>
    giveUpOnSilence((useSSL ? https : http).request({ ...options, ca }, onResponse));
  return new Client({
    endPoint: endpoint.hostname,
    port: Number(endpoint.port) || undefined,
    useSSL,
    accessKey: settings.accessKey ?? decodeURIComponent(url.username),
    secretKey: settings.secretKey ?? decodeURIComponent(url.password),
    // With a region given, signing a URL asks the server nothing.
    region: url.searchParams.get("region") ?? "us-east-1",
    transport: { request } as Pick<typeof http, "request">,
    retryOptions: { disableRetry: true },
  });
}

/**
 * Objects move on presigned URLs here too, one PUT each: the library's own calls buffer parts, and its multipart
 * uploads of one key can mix.
 */
export class S3Store implements BlobStore {
  private readonly client: Client;
  private readonly publicClient: Client;
  private readonly bucket: string;

  private constructor(private readonly settings: S3Settings) {
    const url = parseUrl(settings.url);
    this.bucket = url.pathname.replace(/^\/|\/$/g, "") || "bakehouse";
    if (!/^[a-z0-9][a-z0-9.-]{1,61}[a-z0-9]$/.test(this.bucket)) {
      throw new StoreUnavailableError(`${JSON.stringify(this.bucket)} is not the name of an S3 bucket`);
    }
    this.client = createClient(url, url, settings);
    this.publicClient = settings.publicUrl ? createClient(parseUrl(settings.publicUrl), url, settings) : this.client;
  }

  /** Makes the bucket if there is none. */
  static async open(settings: S3Settings): Promise<S3Store> {
    const store = new S3Store(settings);
    await store.ask(() => store.ensureBucket());
    checkLayouts(await store.folders(""), `The bucket ${store.bucket}`);
    return store;
  }

  async stat(team: string, digest: string): Promise<StoredBlob | undefined> {
    const response = await this.request("HEAD", blobKey(team, digest));
    if (!response) return undefined;
    const { "content-length": size, "last-modified": time = "" } = response.resume().headers;
    return { digest, size: Number(size), storedTime: Date.parse(time) };
  }

  async read(team: string, digest: string): Promise<Readable | undefined> {
    const response = await this.request("GET", blobKey(team, digest));
    return response && pipeline(response, verifying(digest), () => {});
  }

  async write(team: string, bytes: Buffer): Promise<Blob> {
    const { open, ...blob } = localBlobOf(bytes);
    await this.writeStream(team, { ...blob, open });
    return blob;
  }

  async writeStream(team: string, blob: LocalBlob): Promise<void> {
    await uploadBlob(await this.uploadUrl(team, blob), blob, blob.open, this.settings);
  }

  async remove(team: string, digest: string): Promise<void> {
    (await this.request("DELETE", blobKey(team, digest)))?.resume();
  }

  async *list(team: string): AsyncIterable<StoredBlob> {
    for await (const object of this.objects(teamPrefix(team), "")) {
      const digest = object.name?.slice(-64) ?? "";
      if (!isDigest(digest) || !object.lastModified) continue;
      yield { digest, size: Number(object.size), storedTime: object.lastModified.getTime() };
    }
  }

  async teams(): Promise<string[]> {
    return (await this.folders(`${BLOB_LAYOUT}/`)).filter(isTeamName);
  }

  async downloadUrl(team: string, digest: string, user?: UrlUser): Promise<string> {
    return this.sign(user === "client" ? this.publicClient : this.client, "GET", blobKey(team, digest));
  }

  async uploadUrl(team: string, blob: Blob, user?: UrlUser): Promise<string> {
    return this.sign(user === "client" ? this.publicClient : this.client, "PUT", blobKey(team, blob.digest));
  }

  private sign(client: Client, method: string, key: string): Promise<string> {
    return client.presignedUrl(method, this.bucket, key, URL_LIFETIME_SECONDS);
  }

  private async request(method: string, key: string) {
    const url = await this.sign(this.client, method, key);
    return retrying(() => send(method, url, this.settings), this.settings);
  }

  private async ensureBucket(): Promise<void> {
    if (await this.client.bucketExists(this.bucket)) return;
    await this.client.makeBucket(this.bucket).catch(async (error) => {
      // Another replica may have been quicker.
      if (!(await this.client.bucketExists(this.bucket))) throw error;
    });
  }

  private async folders(prefix: string): Promise<string[]> {
    const names: string[] = [];
    for await (const item of this.objects(prefix, "/"))
      if (item.prefix) names.push(item.prefix.slice(prefix.length, -1));
    return names;
  }

  private async *objects(prefix: string, delimiter: string): AsyncIterable<BucketItem> {
    let token = "";
    do {
      const page = await this.ask(() =>
        this.client.listObjectsV2Query(this.bucket, prefix, token, delimiter, 1000, ""),
      );
      yield* page.objects;
      token = page.isTruncated ? String(page.nextContinuationToken) : "";
    } while (token);
  }

  private ask<T>(call: () => Promise<T>): Promise<T> {
    const classify = (error: Error) => {
      if (error.message.includes("Retryable HTTP status")) throw new PassingError(error.message);
      if (!(error instanceof S3Error)) throw error;
      throw new StoreUnavailableError(`The object store refuses the bucket ${this.bucket}: ${error.message}`);
    };
    return retrying(() => call().catch(classify), this.settings);
  }
}
