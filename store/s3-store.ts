import http, { type RequestOptions } from "node:http";
import https from "node:https";
import { pipeline, type Readable } from "node:stream";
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
import { agentFor } from "./network/http-agent.ts";
import { PassingError, retrying, StoreUnavailableError } from "./retry.ts";
import { credentialChain, isAmazon, type S3Keys } from "./s3-credentials.ts";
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

function regionOf(url: URL): string {
  const { AWS_REGION, AWS_DEFAULT_REGION } = process.env;
  const inHost = /\.([a-z]{2}(?:-[a-z]+)+-\d+)\./.exec(url.hostname)?.[1];
  return (
    url.searchParams.get("region") || (isAmazon(url) && (inHost || AWS_REGION || AWS_DEFAULT_REGION)) || "us-east-1"
  );
}

/** Stores name the right region in a header, in a field of the error, or only in its text. */
function regionIn(error: S3Error & { amzBucketRegion?: string }): string | undefined {
  return error.amzBucketRegion ?? error.region ?? /expecting ['"]([\w-]+)['"]/.exec(error.message)?.[1];
}

async function createClient(endpoint: URL, region: string, keys: S3Keys, ca: Buffer | undefined): Promise<Client> {
  const useSSL = endpoint.protocol === "https:";
  const agent = await agentFor(endpoint, ca);
  const request = (options: RequestOptions, onResponse: () => void) =>
    giveUpOnSilence((useSSL ? https : http).request({ ...options, agent }, onResponse));
  return new Client({
    endPoint: endpoint.hostname,
    port: Number(endpoint.port) || undefined,
    useSSL,
    accessKey: keys.accessKeyId,
    secretKey: keys.secretAccessKey,
    sessionToken: keys.sessionToken,
    // With a region given, signing a URL asks the server nothing.
    region,
    transport: { request } as Pick<typeof http, "request">,
    retryOptions: { disableRetry: true },
  });
}

async function keySource(url: URL, settings: S3Settings): Promise<() => Promise<S3Keys>> {
  const accessKeyId = settings.accessKey ?? decodeURIComponent(url.username);
  const secretAccessKey = settings.secretKey ?? decodeURIComponent(url.password);
  if (accessKeyId && secretAccessKey) return async () => ({ accessKeyId, secretAccessKey });
  if (accessKeyId || secretAccessKey)
    throw new StoreUnavailableError("Give both the access key and the secret key of S3");
  return credentialChain(url, regionOf(url), settings.ca);
}

/**
 * Objects move on presigned URLs here too, one PUT each: the library's own calls buffer parts, and its multipart
 * uploads of one key can mix.
 */
export class S3Store implements BlobStore {
  private readonly url: URL;
  private readonly publicUrl: URL;
  private readonly bucket: string;
  private region: string;
  /** Made again when the keys or the region change. */
  private readonly clients = new Map<URL, { readonly madeFor: string; readonly client: Promise<Client> }>();

  private constructor(
    private readonly settings: S3Settings,
    private readonly keys: () => Promise<S3Keys>,
  ) {
    this.url = parseUrl(settings.url);
    this.publicUrl = settings.publicUrl ? parseUrl(settings.publicUrl) : this.url;
    this.region = regionOf(this.url);
    this.bucket = this.url.pathname.replace(/^\/|\/$/g, "") || "bakehouse";
    if (!/^[a-z0-9][a-z0-9.-]{1,61}[a-z0-9]$/.test(this.bucket)) {
      throw new StoreUnavailableError(`${JSON.stringify(this.bucket)} is not the name of an S3 bucket`);
    }
  }

  /** Makes the bucket if there is none. */
  static async open(settings: S3Settings): Promise<S3Store> {
    const store = new S3Store(settings, await keySource(parseUrl(settings.url), settings));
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
    const renewUrl = () => this.uploadUrl(team, blob);
    await uploadBlob(await renewUrl(), blob, blob.open, { ...this.settings, renewUrl });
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
    return retrying(() => this.sign("GET", blobKey(team, digest), user), this.settings);
  }

  async uploadUrl(team: string, blob: Blob, user?: UrlUser): Promise<string> {
    return retrying(() => this.sign("PUT", blobKey(team, blob.digest), user), this.settings);
  }

  private async client(endpoint = this.url): Promise<Client> {
    const keys = await this.keys();
    const madeFor = [this.region, keys.accessKeyId, keys.secretAccessKey, keys.sessionToken].join();
    let made = this.clients.get(endpoint);
    if (made?.madeFor !== madeFor)
      made = { madeFor, client: createClient(endpoint, this.region, keys, this.settings.ca) };
    this.clients.set(endpoint, made);
    return made.client;
  }

  private async sign(method: string, key: string, user?: UrlUser): Promise<string> {
    const client = await this.client(user === "client" ? this.publicUrl : this.url);
    return client.presignedUrl(method, this.bucket, key, URL_LIFETIME_SECONDS);
  }

  private request(method: string, key: string) {
    return retrying(async () => send(method, await this.sign(method, key), this.settings), this.settings);
  }

  /** By a listing, since the answer to a HEAD has no room for the store's reasons. */
  private async bucketExists(mayMove = !this.url.searchParams.has("region")): Promise<boolean> {
    try {
      await (await this.client()).listObjectsV2Query(this.bucket, "", "", "/", 1, "");
      return true;
    } catch (error) {
      if (!(error instanceof S3Error)) throw error;
      if (error.code === "NoSuchBucket") return false;
      const region = regionIn(error);
      if (!mayMove || !region || region === this.region) throw error;
      this.region = region;
      return this.bucketExists(false);
    }
  }

  private async ensureBucket(): Promise<void> {
    if (await this.bucketExists()) return;
    await (await this.client()).makeBucket(this.bucket, this.region).catch(async (error) => {
      // Another replica may have been quicker.
      if (!(await this.bucketExists())) throw error;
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
      const page = await this.ask(async () =>
        (await this.client()).listObjectsV2Query(this.bucket, prefix, token, delimiter, 1000, ""),
      );
      yield* page.objects;
      token = page.isTruncated ? String(page.nextContinuationToken) : "";
    } while (token);
  }

  private ask<T>(call: () => Promise<T>): Promise<T> {
    const classify = (error: Error) => {
      if (error.message.includes("Retryable HTTP status")) throw new PassingError(error.message);
      if (!(error instanceof S3Error)) throw error;
      throw new StoreUnavailableError(
        `The object store refuses the bucket ${this.bucket}: ${error.code}: ${error.message}`,
      );
    };
    return retrying(() => call().catch(classify), this.settings);
  }
}
