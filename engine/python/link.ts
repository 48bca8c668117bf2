import { describeError, PythonError, UserError } from "../errors.ts";
import type { Session } from "../session.ts";
import type { ArgumentsOf, ResultOf, Target } from "./calls.ts";
import { Definitions } from "./definitions.ts";
import type { ReadAhead } from "./read-ahead.ts";
import type { ReadTrace } from "./read-trace.ts";
import { type BareAnswer, LinkClosed, type Transport } from "./transport.ts";
import { isPlain, Wire } from "./wire.ts";

// biome-ignore lint/suspicious/noExplicitAny: each operation declares the arguments that its Python caller sends
export type Operation = (link: PythonLink, ...args: any[]) => unknown;
// biome-ignore lint/suspicious/noExplicitAny: likewise
type SlowOperation = (...args: any[]) => Promise<unknown>;
export type Operations = Record<string, Operation>;

export type Call = readonly [name: string, ...args: unknown[]];
/** `early` holds the calls that wanted no answer; they come before the message itself. */
type Message = [kind: "call" | "return" | "raise", body: unknown, early?: Call[]];
type Raised = [classNames: string[], text: string, traceback: string, original: unknown, ownError: number | null];

const errorsKept = 64;
const surrogate = /[\ud800-\udfff]/;

/** Synchronous calls between the engine and one Python process. Either side may call back while it is being called. */
export class PythonLink {
  /** Operations that only this link has. A forked link inherits them. */
  readonly operations: Operations = {};
  /** Operations that need the event loop. Python may call one only while the engine is not waiting for Python. */
  readonly slowOperations: Record<string, SlowOperation> = {};
  /** Set while an inline expression runs, to learn what it reads. */
  trace: ReadTrace | undefined;
  readAhead: ReadAhead | undefined;
  /** May refuse each `call` by throwing. */
  beforeCall: (() => void) | undefined;
  onClose: () => void = () => {};
  private early: Call[] = [];
  /** Our recent errors, so that one that passes through Python comes back as itself. */
  private readonly raised = new Map<number, unknown>();
  private lastRaised = 0;

  constructor(
    readonly session: Session,
    readonly transport: Transport,
    readonly wire = new Wire(),
    readonly definitions = new Definitions(),
  ) {
    transport.onMessage = (text) => this.serve(text);
    transport.onRequest = (text) => this.serveRequest(text);
    transport.onRead = (storeNumber, name, flag, expand) => this.serveRead(storeNumber, name, flag, expand);
    transport.onClose = () => this.onClose();
  }

  /** Calls one of the functions in calls.ts. */
  call<T extends Target>(target: T, ...args: ArgumentsOf<T>): ResultOf<T> {
    this.beforeCall?.();
    const { python } = this.session;
    this.session.python = this;
    try {
      let outgoing = this.encode("call", [target, ...args]);
      this.readAhead?.interrupt();
      for (;;) {
        const message = this.decode(this.transport.exchange(outgoing));
        if (message[0] === "call") {
          outgoing = this.answer(message);
          continue;
        }
        this.readAhead?.interrupt();
        this.performEarly(message);
        if (message[0] === "raise") throw this.errorFrom(message[1] as Raised);
        return message[1] as ResultOf<T>;
      }
    } finally {
      this.session.python = python;
    }
  }

  /** A call whose result is not needed. It travels with the next message, and its exception comes from that one. */
  send<T extends Target>(target: T, ...args: ArgumentsOf<T>): void {
    this.early.push([target, ...(args as readonly unknown[])]);
  }

  /** The state that a Python forked from this one starts with. Give the result the child's connection. */
  prepareFork(): (transport: Transport) => PythonLink {
    const wire = this.wire.fork();
    const definitions = this.definitions.copy();
    return (transport) => {
      const link = new PythonLink(this.session, transport, wire, definitions);
      Object.assign(link.operations, this.operations);
      return link;
    };
  }

  close(): void {
    this.transport.close();
  }

  private serve(text: string): void {
    const { python } = this.session;
    this.session.python = this;
    try {
      const message = this.decode(text);
      const slow = this.slowOperations[(message[1] as Call)[0]];
      if (slow) this.answerLater(message, slow).catch(() => this.close());
      else this.transport.post(this.answer(message));
    } catch (error) {
      // A task can be killed in the middle of a call.
      if (!(error instanceof LinkClosed)) throw error;
      this.close();
    } finally {
      this.session.python = python;
    }
  }

  private serveRequest(text: string): BareAnswer {
    try {
      const message = this.decode(text);
      this.performEarly(message);
      return this.bare(this.perform(message[1] as Call) ?? null);
    } catch (error) {
      return this.postError(error);
    }
  }

  private serveRead(storeNumber: number, name: string, flag: string | null, expand: boolean): BareAnswer {
    try {
      if (flag !== null) return this.bare(this.perform(["getFlag", storeNumber, name, flag, expand, true]));
      if (this.trace) return this.bare(this.perform([expand ? "get" : "getUnexpanded", storeNumber, name]));
      const d = this.wire.store(storeNumber);
      return this.bare(expand ? d.getVar(name) : d.reader.unexpandedChecked(name));
    } catch (error) {
      return this.postError(error);
    }
  }

  private bare(value: unknown): BareAnswer {
    const isBare = typeof value === "string" ? !surrogate.test(value) : value === null || typeof value === "boolean";
    if (isBare && this.early.length === 0) return value as BareAnswer;
    this.transport.post(this.encode("return", value));
    return undefined;
  }

  private postError(error: unknown): undefined {
    this.transport.post(this.encode("raise", this.describe(error)));
  }

  private answer(message: Message): string {
    try {
      this.performEarly(message);
      const result = this.perform(message[1] as Call) ?? null;
      if (message[2]) this.readAhead?.interrupt();
      if (!this.trace) this.readAhead?.answered(message[1] as Call);
      return this.encode("return", result);
    } catch (error) {
      if (error instanceof LinkClosed) throw error;
      return this.encode("raise", this.describe(error));
    }
  }

  private async answerLater(message: Message, operation: SlowOperation): Promise<void> {
    try {
      this.performEarly(message);
      const result = await operation(...(message[1] as Call).slice(1));
      this.transport.post(this.encode("return", result ?? null));
    } catch (error) {
      this.transport.post(this.encode("raise", this.describe(error)));
    }
  }

  private performEarly(message: Message): void {
    if (message[2]) for (const call of message[2]) this.perform(call);
  }

  private perform(call: Call): unknown {
    const name = call[0];
    const args = call.slice(1);
    const operation = this.operations[name] ?? this.session.operations[name];
    if (!operation) throw new Error(`Python asked for the unknown operation ${name}`);
    const { trace } = this;
    if (!trace) return operation(this, ...args);
    this.trace = undefined;
    try {
      return trace.observe(name, args, () => operation(this, ...args));
    } finally {
      this.trace = trace;
    }
  }

  private describe(error: unknown): unknown[] {
    if (error instanceof PythonError) return [error.original];
    this.raised.set(++this.lastRaised, error);
    this.raised.delete(this.lastRaised - errorsKept);
    if (error instanceof UserError) return [error.pythonClass, error.pythonArguments(), this.lastRaised];
    return ["builtins:RuntimeError", [describeError(error)], this.lastRaised];
  }

  private errorFrom([classNames, text, traceback, original, ownError]: Raised): unknown {
    const own = ownError === null ? undefined : this.raised.get(ownError);
    return own ?? new PythonError(classNames, text, traceback, original);
  }

  /** The first character says whether the rest holds tagged values. */
  private encode(kind: Message[0], body: unknown): string {
    const message: Message = [kind, body];
    if (this.wire.unused.length > 0) this.send("bakehouse.link:forget", this.wire.unused.splice(0));
    if (this.early.length > 0) {
      message.push(this.early);
      this.early = [];
    }
    return isPlain(message) ? ` ${JSON.stringify(message)}` : `T${JSON.stringify(message, this.wire.replacer)}`;
  }

  private decode(text: string): Message {
    return text[0] === " " ? JSON.parse(text) : JSON.parse(text.slice(1), this.wire.reviver);
  }
}
