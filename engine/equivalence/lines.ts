// The framing of BitBake's hash-server protocol. A byte stream carries lines, and a websocket one line per message.
import type { Duplex } from "node:stream";
import type { WebSocket } from "ws";

/** BitBake's reader takes lines of up to 64 KiB, so a longer message goes as several. */
const CHUNK = 32 * 1024 - 1;
const LONGEST_LINE = 1024 * 1024;
/** A report can carry the list of all files of a task's output. */
export const LONGEST_MESSAGE = 32 * 1024 * 1024;
/** With this many characters unread, the peer has to wait. */
const MOST_UNREAD = 1024 * 1024;

/** The peer does not speak the protocol, or has asked for what cannot be given. */
export class ProtocolError extends Error {}

interface Carrier {
  readonly chunks: boolean;
  /** Resolves when the peer is ready for more. */
  send(lines: readonly string[]): Promise<void>;
  pause(): void;
  resume(): void;
  close(): void;
}

export class Lines {
  private unread: string[] = [];
  private position = 0;
  private unreadSize = 0;
  private ending: Error | true | undefined;
  private wake: () => void = () => {};

  private constructor(private readonly carrier: Carrier) {}

  static ofStream(stream: Duplex): Lines {
    const lines = new Lines({
      chunks: true,
      send: (sent) => new Promise((resolve) => stream.write(`${sent.join("\n")}\n`, () => resolve())),
      pause: () => stream.pause(),
      resume: () => stream.resume(),
      close: () => stream.end(() => stream.destroy()),
    });
    let rest = "";
    stream.setEncoding("utf8");
    stream.on("data", (text: string) => {
      if (lines.ending) return;
      const parts = (rest + text).split("\n");
      rest = parts.pop() ?? "";
      for (const line of parts) lines.receive(line.replace(/\r$/, ""));
      if (rest.length > LONGEST_LINE) lines.end(new ProtocolError(`A line is longer than ${LONGEST_LINE} characters`));
    });
    stream.on("error", (error) => lines.end(error));
    for (const event of ["end", "close"]) stream.on(event, () => lines.end(true));
    return lines;
  }

  static ofWebSocket(socket: WebSocket): Lines {
    const sendOne = (line: string) => new Promise((resolve) => socket.send(line, resolve));
    const lines = new Lines({
      chunks: false,
      send: async (sent) => void (await Promise.all(sent.map(sendOne))),
      pause: () => socket.pause(),
      resume: () => socket.resume(),
      close: () => socket.close(),
    });
    socket.on("message", (data) => lines.receive(String(data)));
    socket.on("error", (error) => lines.end(error));
    socket.on("close", () => lines.end(true));
    return lines;
  }

  /** Undefined once the peer has closed the connection. */
  async read(): Promise<string | undefined> {
    while (this.position === this.unread.length) {
      if (this.ending === true) return undefined;
      if (this.ending) throw this.ending;
      this.unread = [];
      this.position = this.unreadSize = 0;
      this.carrier.resume();
      await new Promise<void>((resolve) => {
        this.wake = resolve;
      });
    }
    return this.unread[this.position++];
  }

  /** The lines that have arrived already, up to the first that `accepts` does not. */
  readArrived(accepts: (line: string) => boolean, most: number): string[] {
    const start = this.position;
    const end = Math.min(this.unread.length, start + most);
    while (this.position < end && accepts(this.unread[this.position] as string)) this.position++;
    return this.unread.slice(start, this.position);
  }

  async readMessage(): Promise<unknown> {
    const first = await this.read();
    const message = first === undefined ? undefined : parseJson(first);
    if (!(typeof message === "object" && message !== null && "chunk-stream" in message)) return message;
    let text = "";
    for (let chunk = await this.read(); chunk; chunk = await this.read()) {
      text += chunk;
      if (text.length > LONGEST_MESSAGE) throw new ProtocolError(`A message is longer than ${LONGEST_MESSAGE} bytes`);
    }
    return parseJson(text);
  }

  async write(lines: readonly string[]): Promise<void> {
    if (lines.length > 0) await this.carrier.send(lines);
  }

  writeMessage(message: unknown): Promise<void> {
    const text = JSON.stringify(message);
    if (!this.carrier.chunks || text.length * 3 < CHUNK) return this.write([text]);
    // BitBake strips each chunk and counts bytes, so none may end in a space or hold more than ASCII.
    const plain = text.replace(/[^!-~]/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, "0")}`);
    const count = Math.ceil(plain.length / CHUNK);
    const chunks = Array.from({ length: count }, (_, at) => plain.slice(at * CHUNK, (at + 1) * CHUNK));
    return this.write(['{"chunk-stream": null}', ...chunks, ""]);
  }

  /** A `read` that waits rejects with `reason`, if there is one. */
  close(reason?: Error): void {
    this.end(reason ?? true);
    this.carrier.close();
  }

  private receive(line: string): void {
    if (this.ending) return;
    this.unread.push(line);
    this.unreadSize += line.length + 1;
    if (this.unreadSize > MOST_UNREAD) this.carrier.pause();
    this.wake();
  }

  private end(ending: Error | true): void {
    this.ending ??= ending;
    this.wake();
  }
}

export function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    throw new ProtocolError("A message is not JSON");
  }
}
