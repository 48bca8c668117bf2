import type { Call, PythonLink } from "./link.ts";

/** Operations that take a datastore's number first and change nothing. link.py must know each: see `foresee`. */
const reads = new Set(["get", "getUnexpanded", "getFlag", "flags", "expand", "inherits", "events.handlers"]);
const longestRun = 48;
const longestText = 4096;
const mostRuns = 20_000;
const needsPython = new Error("A read that nobody asked for may have no effects");

/** The reads that followed one, with no write between, each without its datastore. */
type Run = Map<string, Call>;

/** Runs by where they started, learned from all of a session's tasks. */
export type KnownRuns = Map<string, Run>;

/**
 * Tasks run the same classes' Python, and so read the same names in the same order. The answer to the first read after
 * a write brings along those that followed it before: a turn on the socket costs more than ten of them.
 */
export class ReadAhead {
  /** Runs are kept apart by this, where they differ from task to task. */
  topic = "";
  private run: Run | undefined;
  private store: unknown;
  private lastStart = "";

  constructor(
    private readonly link: PythonLink,
    private readonly known: KnownRuns,
  ) {}

  /** Python has dropped the answers that it had. */
  interrupt(): void {
    this.run = undefined;
  }

  /** After each call that is answered. */
  answered(call: Call): void {
    const [operation, store, ...args] = call;
    // Metadata may pass anything, as in `d.expand(text, d)`, and an object means nothing to another task.
    const isRead = reads.has(operation) && (operation === "flags" ? args.flat() : args).every(isScalar);
    const key = isRead ? `${operation}\0${args.join("\0")}` : undefined;
    if (key === undefined || key.length > longestText) this.interrupt();
    else if (this.run && store === this.store && this.run.size < longestRun) this.run.set(key, [operation, ...args]);
    else this.startRun(key, store);
  }

  private startRun(key: string, store: unknown): void {
    const place = `${this.topic}\0${this.lastStart}\0${key}`;
    const run = this.known.get(place) ?? new Map();
    if (run.size > 0) this.link.send("bakehouse.link:foresee", store as number, this.answers(run, store));
    else {
      if (this.known.size >= mostRuns) this.known.clear();
      this.known.set(place, run);
    }
    [this.run, this.store, this.lastStart] = [run, store, key];
  }

  /** Only those that need no Python, log nothing and raise nothing. */
  private answers(run: Run, store: unknown): unknown[] {
    const { link } = this;
    const { session, beforeCall } = link;
    const { log } = session;
    const answers = [];
    link.beforeCall = session.log = refuse;
    for (const read of run.values()) {
      try {
        const [operation, ...args] = read;
        const answer = session.operations[operation]?.(link, store, ...args) ?? null;
        if (answer instanceof Map) {
          if ([...answer.values()].every(isSmall)) answers.push([Object.fromEntries(answer), ...read]);
        } else if (isSmall(answer)) answers.push([answer, ...read]);
      } catch {
        // Python meets it again if it does ask.
      }
    }
    [link.beforeCall, session.log] = [beforeCall, log];
    return answers;
  }
}

function refuse(): never {
  throw needsPython;
}

function isSmall(value: unknown): boolean {
  if (typeof value === "string") return value.length <= longestText;
  return Array.isArray(value) ? value.length <= longestRun && value.every(isSmall) : isScalar(value);
}

function isScalar(value: unknown): boolean {
  return !value || typeof value !== "object";
}
