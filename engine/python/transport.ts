import { readSync, writeSync } from "node:fs";
import type { Socket } from "node:net";
import { UserError } from "../errors.ts";

/** An answer that needs no JSON. Undefined where a whole message has been posted in its place. */
export type BareAnswer = string | boolean | null | undefined;

/** Carries whole messages to and from one Python. */
export interface Transport {
  /** Called with a message that Python sent while nobody was waiting for one. */
  onMessage: (message: string) => void;
  /** Called once Python's end is closed. */
  onClose: () => void;
  /** As `onMessage`, for a transport that can hand a bare answer back. */
  onRequest?: (message: string) => BareAnswer;
  /** A short cut for `d.getVar`, and with a flag for `d.getVarFlag`. */
  onRead?: (storeNumber: number, name: string, flag: string | null, expand: boolean) => BareAnswer;
  /** Work that needs no Python, done a step at a time while `exchange` would otherwise wait. */
  meanwhile?: Iterator<void>;
  /** Sends a message and blocks until the next one arrives. */
  exchange(message: string): string;
  /** Sends a message. The next one comes through `onMessage`. */
  post(message: string): void;
  close(): void;
}

export class LinkClosed extends UserError {}

interface SocketHandle {
  readonly fd: number;
  setBlocking(blocking: boolean): void;
}

const newline = 0x0a;
const shortMessage = 4096;

/**
 * One line of JSON for each message, on a Unix socket. The event loop watches it while the engine is idle; during a
 * call the engine blocks on the descriptor, because expansion is synchronous.
 */
export class SocketTransport implements Transport {
  onMessage: (message: string) => void = () => {};
  onClose: () => void = () => {};
  meanwhile: Iterator<void> | undefined;
  private buffer = Buffer.allocUnsafe(65536);
  private filled = 0;
  private blocking = false;

  constructor(
    private readonly socket: Socket,
    private readonly closedMessage = "The Python process ended unexpectedly",
  ) {
    socket.on("data", (chunk: Buffer) => this.received(chunk));
    socket.on("error", () => socket.destroy());
    socket.on("close", () => this.onClose());
  }

  exchange(message: string): string {
    const fd = this.write(message);
    if (this.meanwhile) this.workUntilAnswered(fd);
    for (;;) {
      const answer = this.takeMessage();
      if (answer !== undefined) return answer;
      this.reserve(16384);
      const count = this.attempt(() => readSync(fd, this.buffer, this.filled, this.buffer.length - this.filled, null));
      if (count === 0) throw new LinkClosed(this.closedMessage);
      this.filled += count;
    }
  }

  post(message: string): void {
    // Python waits for it, so the socket is empty and takes a short message whole, blocking or not.
    this.write(message, this.blocking || message.length > shortMessage);
  }

  close(): void {
    this.socket.destroy();
  }

  private workUntilAnswered(fd: number): void {
    this.setBlocking(false);
    while (this.meanwhile) {
      try {
        this.filled += readSync(fd, this.buffer, this.filled, this.buffer.length - this.filled, null);
        break;
      } catch {
        // Nothing has come. Any other fault is met again by the read that waits.
        if (this.meanwhile.next().done) this.meanwhile = undefined;
      }
    }
    this.setBlocking(true);
  }

  private received(chunk: Buffer): void {
    this.reserve(chunk.length);
    this.filled += chunk.copy(this.buffer, this.filled);
    const message = this.takeMessage();
    if (message !== undefined) this.onMessage(message);
    this.setBlocking(false);
  }

  /** The two sides take turns, so the buffer never holds more than one message. */
  private takeMessage(): string | undefined {
    if (this.filled === 0 || this.buffer[this.filled - 1] !== newline) return undefined;
    const message = this.buffer.toString("latin1", 0, this.filled - 1);
    this.filled = 0;
    return message;
  }

  private write(message: string, blocking = true): number {
    const fd = this.setBlocking(blocking)?.fd;
    if (fd === undefined) throw new LinkClosed(this.closedMessage);
    const line = `${message}\n`;
    let written = this.attempt(() => writeSync(fd, line));
    // Only a signal can cut a blocking write short, and only a long one.
    if (line.length > 4096) {
      const bytes = written < Buffer.byteLength(line) ? Buffer.from(line) : undefined;
      while (bytes && written < bytes.length) written += this.attempt(() => writeSync(fd, bytes, written));
    }
    return fd;
  }

  private attempt(transfer: () => number): number {
    for (;;) {
      try {
        return transfer();
      } catch (error) {
        if ((error as NodeJS.ErrnoException).code !== "EINTR") throw new LinkClosed(this.closedMessage);
      }
    }
  }

  private setBlocking(blocking: boolean): SocketHandle | undefined {
    // Node has no public way to wait for a socket synchronously.
    const handle = (this.socket as unknown as { _handle: SocketHandle | null })._handle ?? undefined;
    if (handle && blocking !== this.blocking) {
      handle.setBlocking(blocking);
      this.blocking = blocking;
      // The event loop must never meet a blocking descriptor.
      if (blocking) process.nextTick(() => this.setBlocking(false));
    }
    return handle;
  }

  private reserve(room: number): void {
    if (this.buffer.length - this.filled >= room) return;
    const larger = Buffer.allocUnsafe(2 * (this.filled + room));
    this.buffer.copy(larger, 0, 0, this.filled);
    this.buffer = larger;
  }
}
