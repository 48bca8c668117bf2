import { type Duplex, Readable } from "node:stream";
import { setTimeout as sleep } from "node:timers/promises";
import { Client, type Metadata, type MethodDefinition, type ServiceError, status } from "@grpc/grpc-js";
import { UserError } from "../../engine/errors.ts";
import { bearer, farmAddress } from "../../proto/connection.ts";
import { DamagedBlobError } from "../../store/blob.ts";
import { StoreUnavailableError } from "../../store/retry.ts";
import { SnapshotError } from "../../store/snapshot/manifest.ts";
import type { TransferOptions } from "../../store/transfer.ts";
import { readNamedFile } from "../named-file.ts";
import type { FarmOptions } from "./farm-options.ts";

/** A call that the farm refused, or that did not reach it. */
export class FarmError extends UserError {
  constructor(
    message: string,
    readonly code: status,
  ) {
    super(message);
  }
}

/** A farm that has never answered is most likely mistyped; one that has is most likely changing its leader. */
const FIRST_CONTACT_MS = 3_000;
const PATIENCE_MS = 10 * 60_000;
const CALL_MS = 120_000;
const SLOW_CALL_MS = 24 * 3_600_000;
const LONGEST_PAUSE_MS = 2_000;

function mayPass({ code, details }: ServiceError): boolean {
  if (code === status.INTERNAL) return details.includes("RST_STREAM");
  return code === status.UNAVAILABLE || code === status.DEADLINE_EXCEEDED || code === status.CANCELLED;
}

const isServiceError = (error: unknown): error is ServiceError => error instanceof Error && "details" in error;

const ADDRESS = /^([\w.-]+|\[[\da-f:.]+\]):\d{1,5}$/i;

export const STORE_CURE =
  "This machine must reach the store. If it does so by another address, set BAKEHOUSE_STORE_ADDRESS=HOST:PORT.";

function tokenOf({ farm, token }: FarmOptions): string {
  const file = process.env.BAKEHOUSE_TOKEN_FILE;
  const secret = (token || (file && readNamedFile(file, "BAKEHOUSE_TOKEN_FILE").toString()))?.trim();
  if (!secret) throw new UserError(`The farm at ${farm} needs a token. Set BAKEHOUSE_TOKEN.`);
  if (!/^[!-~]+$/.test(secret)) throw new UserError("BAKEHOUSE_TOKEN holds characters that no token has.");
  return secret;
}

function transferOptions({ tlsCa }: FarmOptions): TransferOptions {
  const connectTo = process.env.BAKEHOUSE_STORE_ADDRESS || undefined;
  if (connectTo && !ADDRESS.test(connectTo)) throw new UserError("BAKEHOUSE_STORE_ADDRESS takes HOST:PORT.");
  return { ca: tlsCa ? readNamedFile(tlsCa, "--tls-ca") : undefined, connectTo };
}

/** Calls to one farm. They are repeated while it is out of reach. */
export class FarmClient {
  readonly address: string;
  /** For moving blobs to and from the farm's URLs. */
  readonly transfer: TransferOptions;
  /** Hears when the farm goes out of reach, and when it is back. */
  onReachChange: (reachable: boolean) => void = () => {};
  private readonly client: Client;
  private readonly metadata: Metadata;
  private answered = false;
  private lostAt: number | undefined;

  constructor(options: FarmOptions) {
    const { farm, tlsCa } = options;
    if (!farm) throw new UserError("No farm is named. Give --farm HOST:PORT, or set BAKEHOUSE_FARM.");
    if (!ADDRESS.test(farm.replace(/^grpcs?:\/\//, ""))) {
      throw new UserError(`'${farm}' is not a farm's address. Write HOST:PORT, grpc://HOST:PORT or grpcs://HOST:PORT.`);
    }
    this.address = farm;
    this.metadata = bearer(tokenOf(options));
    this.transfer = transferOptions(options);
    const way = farmAddress(farm, tlsCa || undefined);
    this.client = new Client(way.target, way.credentials, way.options);
  }

  async call<Request, Response>(
    method: MethodDefinition<Request, Response>,
    request: Request,
    signal?: AbortSignal,
    milliseconds?: number,
  ): Promise<Response> {
    for (;;) {
      try {
        const response = await this.callOnce(method, request, signal, milliseconds);
        this.noteAnswer();
        return response;
      } catch (error) {
        await this.pauseOrThrow(error, signal);
      }
    }
  }

  /** For a call that reads the whole store. */
  callSlowly<Request, Response>(method: MethodDefinition<Request, Response>, request: Request): Promise<Response> {
    return this.call(method, request, undefined, SLOW_CALL_MS);
  }

  /** Given a function, a broken stream goes on with the request that it gives. Otherwise it starts again. */
  async *stream<Request extends object, Response>(
    method: MethodDefinition<Request, Response>,
    request: Request | (() => Request),
    signal?: AbortSignal,
  ): AsyncGenerator<Response> {
    for (;;) {
      signal?.throwIfAborted();
      const { path, requestSerialize, responseDeserialize } = method;
      const message = typeof request === "function" ? request() : request;
      const call = this.client.makeServerStreamRequest(
        path,
        requestSerialize,
        responseDeserialize,
        message,
        this.metadata,
      );
      const cancel = () => call.cancel();
      signal?.addEventListener("abort", cancel);
      call.on("error", () => {});
      try {
        for await (const response of call) {
          this.noteAnswer();
          yield response;
        }
        return;
      } catch (error) {
        await this.pauseOrThrow(error, signal);
      } finally {
        signal?.removeEventListener("abort", cancel);
        cancel();
      }
    }
  }

  /** A stream both ways cannot be taken up again, so it ends with the first fault. */
  async *converse<Request, Response>(
    { path, requestSerialize, responseDeserialize }: MethodDefinition<Request, Response>,
    requests: AsyncIterable<Request>,
  ): AsyncGenerator<Response> {
    const call = this.client.makeBidiStreamRequest(path, requestSerialize, responseDeserialize, this.metadata);
    // The answers say how it has ended.
    const ignore = () => {};
    Readable.from(requests)
      .on("error", ignore)
      .pipe(call.on("error", ignore) as unknown as Duplex);
    try {
      yield* call;
    } catch (error) {
      throw isServiceError(error) ? new FarmError(this.describeRefusal(error), error.code) : error;
    } finally {
      call.cancel();
    }
  }

  close(): void {
    this.client.close();
  }

  private callOnce<Request, Response>(
    { path, requestSerialize, responseDeserialize }: MethodDefinition<Request, Response>,
    request: Request,
    signal: AbortSignal | undefined,
    milliseconds = this.answered ? CALL_MS : CALL_MS / 6,
  ): Promise<Response> {
    return new Promise((resolve, reject) => {
      signal?.throwIfAborted();
      const cancel = () => call.cancel();
      const call = this.client.makeUnaryRequest(
        path,
        requestSerialize,
        responseDeserialize,
        request,
        this.metadata,
        { deadline: Date.now() + milliseconds },
        (error, response) => {
          signal?.removeEventListener("abort", cancel);
          if (error) reject(error);
          else resolve(response as Response);
        },
      );
      signal?.addEventListener("abort", cancel);
    });
  }

  private noteAnswer(): void {
    if (this.answered && this.lostAt !== undefined) this.onReachChange(true);
    this.answered = true;
    this.lostAt = undefined;
  }

  private async pauseOrThrow(error: unknown, signal: AbortSignal | undefined): Promise<void> {
    signal?.throwIfAborted();
    if (!isServiceError(error)) throw error;
    if (!mayPass(error)) throw new FarmError(this.describeRefusal(error), error.code);
    if (this.answered && this.lostAt === undefined) this.onReachChange(false);
    this.lostAt ??= performance.now();
    const waited = performance.now() - this.lostAt;
    if (waited > (this.answered ? PATIENCE_MS : FIRST_CONTACT_MS)) {
      throw new FarmError(this.describeSilence(error), status.UNAVAILABLE);
    }
    await sleep(Math.min(LONGEST_PAUSE_MS, 100 + waited / 2), undefined, { signal });
  }

  private describeRefusal({ code, details }: ServiceError): string {
    if (code === status.UNAUTHENTICATED) {
      return `The farm at ${this.address} does not accept the token. Check BAKEHOUSE_TOKEN. (${details})`;
    }
    if (code === status.UNIMPLEMENTED) return `${this.address} is not a Bakehouse farm of this version. (${details})`;
    return details || `The farm answered ${status[code]}`;
  }

  private describeSilence({ details }: ServiceError): string {
    const reason = details.replace(/^No connection established\. Last error: (Error: )?|\.? Resolution note:.*$/gs, "");
    let cure = "Check the address and that the coordinator runs; write grpcs:// for TLS, or grpc:// for none.";
    if (/certificate|altnames/i.test(reason)) cure = "Name its authority with --tls-ca, and use a name that it lists.";
    return `Cannot reach the farm at ${this.address}: ${reason.trim()}\n${cure}`;
  }
}

/** Closes the connection after `use`. The store's failures come out as the user's errors, without a stack. */
export async function withFarm<T>(options: FarmOptions, use: (farm: FarmClient) => Promise<T>): Promise<T> {
  const farm = new FarmClient(options);
  try {
    return await use(farm);
  } catch (error) {
    if (error instanceof StoreUnavailableError) throw new UserError(`${error.message}\n${STORE_CURE}`);
    throw error instanceof SnapshotError || error instanceof DamagedBlobError ? new UserError(error.message) : error;
  } finally {
    farm.close();
  }
}
