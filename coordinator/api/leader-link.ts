import { EventEmitter, once } from "node:events";
import type { Duplex } from "node:stream";
import {
  type ChannelCredentials,
  type ChannelOptions,
  Client,
  Metadata,
  type MethodDefinition,
  type ServerDuplexStream,
  type ServiceError,
  status,
} from "@grpc/grpc-js";
import { clientOptions } from "../../proto/connection.ts";
import type { Leader } from "../leader.ts";
import { StateFullError } from "../state/state.ts";
import { ApiError } from "./errors.ts";

const FORWARDED = "bakehouse-forwarded";
/** A call waits this long for an election. */
const PATIENCE_MILLISECONDS = 3_000;

/** The leader, where that is another replica. */
export class OtherReplica {
  private readonly client: Client;
  private readonly calls = new Set<{ cancel(): void }>();

  constructor(address: string, credentials: ChannelCredentials, options: ChannelOptions) {
    this.client = new Client(address, credentials, { ...clientOptions, ...options });
  }

  call<Request, Response>(method: MethodDefinition<Request, Response>, request: Request, from: Metadata) {
    const { path, requestSerialize, responseDeserialize } = method;
    return new Promise<Response>((resolve, reject) => {
      const answer = (error: ServiceError | null, response?: Response) => {
        this.calls.delete(call);
        if (error) reject(passedOn(error));
        else resolve(response as Response);
      };
      const call = this.client.makeUnaryRequest(
        path,
        requestSerialize,
        responseDeserialize,
        request,
        forwarded(from),
        answer,
      );
      this.calls.add(call);
    });
  }

  /** Passes a caller's stream on, both ways, until the leader ends it. */
  relay<Request, Response>(
    { path, requestSerialize, responseDeserialize }: MethodDefinition<Request, Response>,
    caller: ServerDuplexStream<Request, Response>,
    signal: AbortSignal,
  ): Promise<void> {
    const call = this.client.makeBidiStreamRequest(
      path,
      requestSerialize,
      responseDeserialize,
      forwarded(caller.metadata),
    );
    this.calls.add(call);
    call.on("status", () => this.calls.delete(call));
    // gRPC's types hide that these are plain streams.
    const [near, far] = [caller, call] as unknown as [Duplex, Duplex];
    near.pipe(far).pipe(near, { end: false });
    signal.addEventListener("abort", () => {
      far.unpipe(near).resume();
      call.cancel();
    });
    return new Promise((resolve, reject) => {
      call.on("error", (error: ServiceError) => reject(passedOn(error))).on("end", resolve);
    });
  }

  close(): void {
    for (const call of this.calls) call.cancel();
    this.client.close();
  }
}

function forwarded(from: Metadata): Metadata {
  const metadata = new Metadata();
  metadata.set("authorization", String(from.get("authorization")[0]));
  metadata.set(FORWARDED, "1");
  return metadata;
}

/** To the caller, a call that was cut on its way to the leader is one to try again. */
export function passedOn({ code, details }: ServiceError): ApiError {
  const wasCut = code === status.CANCELLED || code === status.UNAVAILABLE || /RST_STREAM/.test(details);
  return wasCut
    ? new ApiError(status.UNAVAILABLE, `The leading replica cannot answer: ${details}`)
    : new ApiError(code, details);
}

/** Where calls that need the leader go now. */
export class LeaderLink {
  current: Leader | OtherReplica | undefined;
  private readonly changes = new EventEmitter().setMaxListeners(0);

  /** `trouble` gives what keeps this replica from the election. */
  constructor(private readonly trouble: () => unknown = () => undefined) {}

  set(next: Leader | OtherReplica | undefined): void {
    this.current?.close();
    this.current = next;
    if (next) this.changes.emit("found");
  }

  async find(metadata: Metadata): Promise<Leader | OtherReplica> {
    const signal = AbortSignal.timeout(PATIENCE_MILLISECONDS);
    if (!this.current) await once(this.changes, "found", { signal }).catch(() => {});
    if (!this.current && this.trouble() instanceof StateFullError) throw this.trouble();
    // Two replicas that each take the other for the leader must not pass a call to and fro.
    if (!this.current || (this.current instanceof OtherReplica && metadata.get(FORWARDED).length > 0)) {
      throw new ApiError(status.UNAVAILABLE, "The farm is choosing the replica that runs the builds");
    }
    return this.current;
  }
}
