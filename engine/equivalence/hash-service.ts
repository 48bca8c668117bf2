// Hash equivalence itself: tasks that made the same output share the unihash of the first that did.
import { Duplex } from "node:stream";
import type { EquivalenceStore, OutputRecord } from "./equivalence-store.ts";
import { Lines, ProtocolError } from "./lines.ts";
import type { TaskKey } from "./messages.ts";
import { type Account, anonymousByDefault, type Permission } from "./permissions.ts";
import { RequestTimes } from "./request-times.ts";
import { serveLines } from "./serve-lines.ts";
import type { Upkeep } from "./upkeep.ts";
import type { Upstream } from "./upstream.ts";
import type { Users } from "./users.ts";

export interface ServiceOptions {
  readonly upstream?: Upstream;
  /** Reports are answered, and not kept. */
  readonly readOnly?: boolean;
  /** What a caller may do without a login. */
  readonly anonymous?: readonly Permission[];
  readonly logIn?: (username: string, token: string) => Promise<Account | undefined> | Account | undefined;
  /** Without these, the requests that manage users and data are refused. */
  readonly users?: Users;
  readonly upkeep?: Upkeep;
  /** Told why a connection was dropped: a client broke the protocol, or the store failed. */
  readonly onError?: (error: Error) => void;
}

/** For a connection that is carried by something else. */
export interface Feed {
  /** False when the sender should pause. The connection is dropped if far more comes. */
  receive(bytes: Uint8Array): boolean;
  close(): void;
}

const MOST_BUFFERED = 64 * 1024 * 1024;

export class HashService {
  readonly times = new RequestTimes();

  constructor(
    private readonly store: EquivalenceStore,
    readonly options: ServiceOptions = {},
  ) {}

  get anonymous(): readonly Permission[] {
    return this.options.anonymous ?? anonymousByDefault;
  }

  /** Resolves when the connection is over. It never rejects. */
  async serve(connection: Duplex | Lines): Promise<void> {
    const lines = connection instanceof Lines ? connection : Lines.ofStream(connection);
    await serveLines(this, lines).catch((error) => this.options.onError?.(error));
    lines.close();
  }

  /** `ended` is called once, whichever side ends the connection. */
  connect(send: (bytes: Buffer) => void, ended?: () => void): Feed {
    const stream = new Duplex({
      read() {},
      write(bytes, _encoding, done) {
        send(bytes);
        done();
      },
    });
    void this.serve(stream).then(ended);
    return {
      receive(bytes) {
        if (stream.readableLength > MOST_BUFFERED) stream.destroy(new ProtocolError("A client sends without reading"));
        return !stream.destroyed && stream.push(bytes);
      },
      close: () => void stream.destroy(),
    };
  }

  async unihashes(keys: readonly TaskKey[]): Promise<(string | undefined)[]> {
    const { store } = this;
    const found = await Promise.all(keys.map(({ method, taskhash }) => store.unihashOf(method, taskhash)));
    const unknown = [...keys.entries()].filter(([at]) => found[at] === undefined);
    const answers = unknown.length > 0 ? await this.options.upstream?.unihashes(unknown.map(([, key]) => key)) : [];
    for (const [number, [at, { method, taskhash }]] of unknown.entries()) {
      const unihash = answers?.[number];
      if (unihash) found[at] = this.options.readOnly ? unihash : await store.addUnihash(method, taskhash, unihash);
    }
    return found;
  }

  async exist(unihashes: readonly string[]): Promise<boolean[]> {
    const found = await Promise.all(unihashes.map((unihash) => this.store.hasUnihash(unihash)));
    const unknown = unihashes.filter((_, at) => !found[at]);
    const answers = unknown.length > 0 ? await this.options.upstream?.exist(unknown) : [];
    let next = 0;
    return found.map((known) => known || answers?.[next++] === true);
  }

  /** The first report of that output, or without `outhash` of that task. */
  async output(key: TaskKey & { outhash?: string }): Promise<OutputRecord | undefined> {
    const { method, taskhash, outhash } = key;
    const known = await (outhash ? this.store.outputOf(method, outhash) : this.store.outputOfTask?.(method, taskhash));
    return known ?? this.options.upstream?.output(key);
  }

  async orphan({ method, outhash }: { method: string; outhash: string }): Promise<OutputRecord | undefined> {
    return this.store.orphanOf?.(method, outhash);
  }

  /** Returns the unihash that the task has from now on. */
  async report(record: OutputRecord, mayKeep = true): Promise<string> {
    const { method, taskhash, outhash } = record;
    const earlier = await this.output({ method, taskhash, outhash });
    if (this.options.readOnly || !mayKeep) return earlier?.unihash ?? record.unihash;
    // A task that is not reproducible keeps its first unihash, and each of its outputs comes to stand for that.
    const unihash = (await this.store.unihashOf(method, taskhash)) ?? earlier?.unihash ?? record.unihash;
    const details = { ...record.details, created: new Date().toISOString().replace("Z", "+00:00") };
    const first = await this.store.addOutput({ ...record, unihash, details });
    return this.store.addUnihash(method, taskhash, first.unihash);
  }

  /** Makes a task hash stand for an output that the build has already. Returns the unihash that it has from now on. */
  declareEquivalent({ method, taskhash }: TaskKey, unihash: string): Promise<string> {
    return this.store.addUnihash(method, taskhash, unihash);
  }
}
