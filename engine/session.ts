import { renamedVariables } from "./datastore/renamed-variables.ts";
import { isTruthy, type Value } from "./datastore/value.ts";
import { type Dialect, newestDialect } from "./dialect.ts";
import { HandledError } from "./errors.ts";
import type { LogSink } from "./log.ts";
import { CodeAnalyses } from "./python/code-analysis.ts";
import { datastoreOperations } from "./python/datastore-operations.ts";
import { InlineExpressions } from "./python/inline-expression.ts";
import { type InterpreterOptions, startPython } from "./python/interpreter.ts";
import { Libraries } from "./python/libraries.ts";
import { type Operations, PythonLink } from "./python/link.ts";
import { RememberedAnalyses } from "./python/remembered-analyses.ts";
import { sessionOperations } from "./python/session-operations.ts";
import type { Transport } from "./python/transport.ts";
import { MetadataFiles } from "./syntax/metadata-files.ts";

/** One CPython with its metadata globals, and everything that the datastores over it share. */
export class Session {
  dialect: Dialect = newestDialect;
  /** The link that is being served now; a forked Python has a link of its own. */
  python: PythonLink;
  /** The link to the Python that the session started with. */
  readonly mainLink: PythonLink;
  /** What Python can ask of the engine. */
  readonly operations: Operations;
  readonly files: MetadataFiles = new MetadataFiles(this);
  readonly expressions: InlineExpressions = new InlineExpressions(this);
  readonly analyses: CodeAnalyses = new CodeAnalyses(this);
  readonly remembered: RememberedAnalyses = new RememberedAnalyses(this);
  readonly libraries: Libraries = new Libraries(this);
  /** What the signature generator leaves out of base hashes; undefined if it computes none. */
  ignoredVariables: ReadonlySet<string> | undefined;
  /** The build's start, in milliseconds since the epoch. */
  startTime: number | undefined;
  readonly renamedVariables = new Map(renamedVariables);
  /** Python has registered event handlers of its own, so no event may be skipped. */
  pythonListens = false;
  /** See shortcuts.ts. */
  takesShortcuts = true;

  constructor(
    transport: Transport,
    public log: LogSink,
    /** Those of the layers above, which this one knows nothing of. */
    offered: Operations,
  ) {
    this.operations = { ...datastoreOperations, ...sessionOperations, ...offered };
    this.mainLink = new PythonLink(this, transport);
    this.python = this.mainLink;
  }

  static start(log: LogSink, options: InterpreterOptions = {}, offered: Operations = {}): Session {
    const session = new Session(startPython(options), log, offered);
    session.useDialect(newestDialect);
    return session;
  }

  useDialect(dialect: Dialect): void {
    this.dialect = dialect;
    this.python.send("bakehouse.dialect:choose", dialect);
  }

  turnShortcutsOff(): void {
    this.takesShortcuts = false;
    this.python.send("bakehouse.shortcuts:turn_off");
  }

  warn(message: string): void {
    this.log({ level: "warning", message });
  }

  fatal(message: string): never {
    this.log({ level: "fatal", message });
    throw new HandledError(message);
  }

  /** `str(value)` */
  toText(value: Value): string {
    if (typeof value === "string") return value;
    return typeof value === "number" ? String(value) : this.python.call("builtins:str", value);
  }

  toOptionalText(value: Value): string | null {
    return value === null ? null : this.toText(value);
  }

  /** `list(value or [])`, for a list of names that metadata Python may have replaced with its own. */
  toList(value: Value): readonly string[] {
    if (Array.isArray(value)) return value;
    if (typeof value === "string" || !isTruthy(value)) return typeof value === "string" ? [...value] : [];
    return this.python.call("builtins:list", value) as string[];
  }

  close(): void {
    this.mainLink.close();
  }
}
