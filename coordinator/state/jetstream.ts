// Plain requests to NATS and no consumers, so a restart of the server leaves nothing to rebuild.

import { randomUUID } from "node:crypto";
import { readFileSync } from "node:fs";
import { connect, Events, headers, type JetStreamManager, type NatsConnection, NatsError, StorageType } from "nats";
import { authorities } from "../../store/network/authorities.ts";
import {
  CANNOT_DELETE,
  CANNOT_RESERVE,
  explained,
  hasCode,
  ignoring,
  NO_MESSAGE,
  NO_STREAM,
  patiently,
  UNDECIDED,
  WRONG_LAST_SEQUENCE,
} from "./nats-errors.ts";
import { STATE_FORMAT, StateError, StateFullError } from "./state.ts";

export interface NatsSettings {
  /** `nats://[USER:PASSWORD@]HOST:PORT`, or `TOKEN@`, or `tls://`; several with commas. */
  readonly nats: string;
  /** Copies of each stream in a NATS cluster. Without it, a stream keeps those that it has. */
  readonly replicas?: number;
  /** Sets apart farms that share one NATS account. */
  readonly name?: string;
  readonly caFile?: string;
  /** Neither makes the streams nor changes them. */
  readonly asFound?: boolean;
  /** How long a call waits for NATS. */
  readonly patienceMilliseconds?: number;
}

export interface Message {
  readonly subject: string;
  readonly sequence: number;
  readonly data: Buffer;
  header(name: string): string;
}

const REQUEST_MILLISECONDS = 5_000;
/** A server that is cut off from its cluster keeps its clients, so one that answers nothing for this long is left. */
const STUCK_MILLISECONDS = 4_000;
/** Names a write through all its attempts. */
const WRITE_HEADER = "write";
const DESCRIPTION = `Bakehouse state, format ${STATE_FORMAT}`;

function connectTo(settings: NatsSettings): Promise<NatsConnection> {
  const texts = settings.nats.split(",").map((text) => (text.includes("://") ? text : `nats://${text}`));
  if (!texts.every((text) => URL.canParse(text))) throw new StateError("A NATS address looks like nats://HOST:PORT");
  const urls = texts.map((text) => new URL(text));
  const [user, pass] = [urls[0]?.username, urls[0]?.password].map((part) => decodeURIComponent(part ?? ""));
  const secure = urls[0]?.protocol === "tls:" || (settings.caFile && !settings.nats.startsWith("nats://"));
  return connect({
    servers: urls.map((url) => url.host),
    ...(pass ? { user, pass } : user ? { token: user } : {}),
    tls: secure ? { ca: authorities(settings.caFile ? readFileSync(settings.caFile) : undefined) } : undefined,
    maxReconnectAttempts: -1,
    reconnectTimeWait: 200,
    pingInterval: 5_000,
    noAsyncTraces: true,
  });
}

export class JetStream {
  connected = true;
  private readonly underWay = new Set<() => void>();
  /** Of the last answer or new connection, and of the first failed attempt after that. */
  private progressTime = 0;
  private stuckTime = -1;
  private wasFull = false;
  private hasProbed = false;

  private constructor(
    private readonly connection: NatsConnection,
    private readonly manager: JetStreamManager,
    private readonly settings: NatsSettings,
  ) {
    void this.followStatus();
  }

  static async connect(settings: NatsSettings): Promise<JetStream> {
    const connection = await patiently(() => connectTo(settings), settings.patienceMilliseconds).catch((error) => {
      throw error instanceof StateError ? error : new StateError(`NATS refuses the connection: ${error.message}`);
    });
    const manager = await connection.jetstreamManager({ checkAPI: false, timeout: REQUEST_MILLISECONDS });
    return new JetStream(connection, manager, settings);
  }

  get isCluster(): boolean {
    return Boolean(this.connection.info?.cluster);
  }

  /** A stream's subjects start with its name. */
  async ensureStream(name: string, keep: "latest" | "all"): Promise<void> {
    const { replicas, asFound } = this.settings;
    const { streams } = this.manager;
    const create = () =>
      streams.add({
        name,
        description: DESCRIPTION,
        subjects: [`${name}.>`],
        storage: StorageType.File,
        max_msgs_per_subject: keep === "latest" ? 1 : -1,
        num_replicas: replicas ?? 1,
      });
    const { config } = await this.ask(() =>
      streams.info(name).catch((error) => (hasCode(error, NO_STREAM) && !asFound ? create() : Promise.reject(error))),
    );
    if (config.description !== DESCRIPTION) {
      throw new StateError(`The NATS stream ${name} is "${config.description}"; this Bakehouse needs "${DESCRIPTION}"`);
    }
    if (asFound || replicas === undefined || replicas === config.num_replicas) return;
    const refusal = `The NATS stream ${name} cannot go from ${config.num_replicas} to ${replicas} copies`;
    if (!this.isCluster) {
      const danger = "A lone server drops its streams when it joins a cluster, so run `bakehouse farm backup` first";
      throw new StateError(`${refusal}: its server is in no cluster. ${danger}`);
    }
    await this.ask(() => streams.update(name, { num_replicas: replicas })).catch((error) => {
      throw new StateError(`${refusal}. ${error.message}`);
    });
  }

  /** Gives the message's sequence, or undefined if the subject's last message is not `expected` (0 for none). */
  async publish(stream: string, subject: string, data: Uint8Array, expected?: number, fields: object = {}) {
    const write = randomUUID();
    const client = this.connection.jetstream({ timeout: REQUEST_MILLISECONDS });
    const expect = { lastSubjectSequence: expected };
    let msgID = write;
    let attempts = 0;
    const sequence = await this.ask(async () => {
      const header = headers();
      for (const [name, value] of Object.entries({ ...fields, [WRITE_HEADER]: write })) header.set(name, String(value));
      attempts++;
      try {
        return (await client.publish(subject, data, { msgID, headers: header, expect })).seq;
      } catch (error) {
        if (hasCode(error, WRONG_LAST_SEQUENCE)) return undefined;
        // A cluster remembers the id of a message that it refused, and would refuse it for minutes.
        if (hasCode(error, UNDECIDED)) msgID = randomUUID();
        throw error;
      }
    });
    if (sequence !== undefined || attempts === 1) return sequence;
    // The message in the way may be an earlier attempt whose answer was lost.
    const last = await this.last(stream, subject);
    return last?.header(WRITE_HEADER) === write ? last.sequence : undefined;
  }

  last(stream: string, subject: string): Promise<Message | undefined> {
    return this.message(stream, { last_by_subj: subject });
  }

  /** The subject's first message at or after `sequence`. */
  next(stream: string, subject: string, sequence: number): Promise<Message | undefined> {
    return this.message(stream, { seq: sequence, next_by_subj: subject });
  }

  async subjects(stream: string, pattern: string): Promise<string[]> {
    const info = await this.ask(() => this.manager.streams.info(stream, { subjects_filter: pattern }));
    return Object.keys(info.state.subjects ?? {});
  }

  async storedBytes(stream: string): Promise<number> {
    return (await this.ask(() => this.manager.streams.info(stream))).state.bytes;
  }

  /** Tries it with an empty stream of that name, which it removes again. */
  async canReserve(name: string, bytes: number, copies: number): Promise<boolean> {
    const { streams } = this.manager;
    const config = { name, storage: StorageType.File, max_bytes: bytes, num_replicas: copies };
    const remove = () => this.ask(() => streams.delete(name).catch(ignoring(NO_STREAM)));
    // A coordinator that died may have left one.
    if (!this.hasProbed) await remove();
    this.hasProbed = true;
    if (!(await this.ask(() => streams.add(config).catch(ignoring(CANNOT_RESERVE))))) return false;
    await remove();
    return true;
  }

  /** Whether a write has been refused for lack of room since the last call. */
  takeFullness(): boolean {
    const { wasFull } = this;
    this.wasFull = false;
    return wasFull;
  }

  /** Does nothing if the message is gone already. */
  async deleteMessage(stream: string, sequence: number): Promise<void> {
    await this.ask(() => this.manager.streams.deleteMessage(stream, sequence, false).catch(ignoring(CANNOT_DELETE)));
  }

  async purge(stream: string, subject: string): Promise<void> {
    await this.ask(() => this.manager.streams.purge(stream, { filter: subject }));
  }

  /** A hint for listeners, which is not stored and may be lost. */
  notify(subject: string): void {
    this.connection.publish(`changed.${subject}`);
  }

  listen(subject: string, onNotice: () => void): () => void {
    const subscription = this.connection.subscribe(`changed.${subject}`, { callback: onNotice });
    return () => subscription.unsubscribe();
  }

  close(): Promise<void> {
    return this.connection.close();
  }

  private async message(stream: string, query: object): Promise<Message | undefined> {
    const found = await this.ask(() =>
      this.manager.streams.getMessage(stream, query as { seq: number }).catch(ignoring(NO_MESSAGE)),
    );
    if (!found) return undefined;
    const data = Buffer.from(found.data.buffer, found.data.byteOffset, found.data.length);
    return { subject: found.subject, sequence: found.seq, data, header: (name) => found.header.get(name) };
  }

  private async ask<T>(attempt: () => Promise<T>): Promise<T> {
    const watched = async () => {
      const began = performance.now();
      try {
        const answer = await this.unlessAway(attempt);
        this.progressTime = performance.now();
        return answer;
      } catch (error) {
        this.leaveIfStuck(began);
        throw error;
      }
    };
    try {
      return await patiently(watched, this.settings.patienceMilliseconds);
    } catch (error) {
      // A refusal is an answer.
      this.progressTime = performance.now();
      const reason = explained(error);
      this.wasFull ||= reason instanceof StateFullError;
      throw reason;
    }
  }

  /** `began` is when the attempt that has just failed was made. */
  private leaveIfStuck(began: number): void {
    if (this.stuckTime < this.progressTime) this.stuckTime = Math.max(began, this.progressTime);
    if (!this.connected || !this.isCluster || performance.now() - this.stuckTime < STUCK_MILLISECONDS) return;
    this.progressTime = performance.now();
    this.connection.reconnect().catch(() => {});
  }

  /** The library drops what is under way or sent while the server is gone, and the caller would wait out a time-out. */
  private unlessAway<T>(attempt: () => Promise<T>): Promise<T> {
    return new Promise((resolve, reject) => {
      const giveUp = () => reject(NatsError.errorForCode("DISCONNECT"));
      if (!this.connected && !this.connection.isClosed()) return giveUp();
      this.underWay.add(giveUp);
      attempt()
        .then(resolve, reject)
        .finally(() => this.underWay.delete(giveUp));
    });
  }

  private async followStatus(): Promise<void> {
    for await (const { type } of this.connection.status()) {
      if (type === Events.Disconnect || type === Events.Reconnect) this.connected = type === Events.Reconnect;
      if (type === Events.Reconnect) this.progressTime = performance.now();
      if (type === Events.Disconnect) for (const giveUp of this.underWay) giveUp();
    }
  }
}
