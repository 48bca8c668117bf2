import type { LogRecord } from "../../engine/log.ts";
import { debugLevelNumber, levelNumber, levelNumbers } from "./levels.ts";

export interface Verbosity {
  /** The number of `-q` flags. */
  readonly quiet?: number;
  readonly verbose?: boolean;
  readonly debug?: number;
  readonly debugDomains?: readonly string[];
}

/** A logger's entry in Python's logging configuration. */
export interface LoggerRule {
  readonly level?: number;
  readonly handlers: readonly string[];
  readonly propagate?: boolean;
}

export type Destination = "stdout" | "stderr" | "file";

function leastLevel({ debug, verbose }: Verbosity): number {
  return debug ? debugLevelNumber(debug) : verbose ? levelNumbers.verbose : levelNumbers.note;
}

/** Decides where each record goes, through the loggers and handlers that `BB_LOGCONFIG` files name. */
export class LogRouter {
  private readonly rules = new Map<string, LoggerRule>();
  /** Each takes the levels from `least` up to, but without, `below`. */
  private readonly handlers: Map<string, { least: number; below: number; to: Destination }>;

  constructor(verbosity: Verbosity) {
    const { quiet = 0, debugDomains = [] } = verbosity;
    const { warning, error, verbose } = levelNumbers;
    const level = leastLevel(verbosity);
    const shown = quiet > 2 ? error : quiet > 0 ? warning : level;
    this.handlers = new Map([
      ["BitBake.console", { least: shown, below: error, to: "stdout" }],
      ["BitBake.errconsole", { least: error, below: Infinity, to: "stderr" }],
      ["BitBake.verbconsole", { least: 0, below: shown, to: "stdout" }],
      ["BitBake.consolelog", { least: level, below: Infinity, to: "file" }],
      ["BitBake.verbconsolelog", { least: 0, below: level, to: "file" }],
    ]);
    this.extend("BitBake", { level, handlers: ["BitBake.console", "BitBake.errconsole", "BitBake.consolelog"] });
    for (const name of ["SigGen.HashEquiv", "RunQueue.HashEquiv", "RunQueue.PSI"]) {
      this.extend(`BitBake.${name}`, { level: verbose, handlers: ["BitBake.verbconsolelog"] });
    }
    for (const domain of new Set(debugDomains)) {
      const count = debugDomains.filter((name) => name === domain).length;
      this.extend(`BitBake.${domain}`, { level: debugLevelNumber(count), handlers: ["BitBake.verbconsole"] });
    }
  }

  hasHandler(name: string): boolean {
    return this.handlers.has(name);
  }

  removeHandler(name: string): void {
    this.handlers.delete(name);
  }

  removeAllHandlers(): void {
    this.handlers.clear();
  }

  extend(logger: string, rule: LoggerRule): void {
    const old = this.rules.get(logger);
    this.rules.set(logger, {
      level: rule.level ?? old?.level,
      handlers: [...(old?.handlers ?? []), ...rule.handlers],
      propagate: rule.propagate ?? old?.propagate,
    });
  }

  /** Undefined where the record is below its logger's level. */
  route(record: LogRecord): Set<Destination> | undefined {
    const level = levelNumber(record);
    const chain = this.chain(record.logger ?? "BitBake");
    if (level < (chain.find((rule) => rule.level !== undefined)?.level ?? 0)) return undefined;
    const destinations = new Set<Destination>();
    for (const rule of chain) {
      for (const name of rule.handlers) {
        const handler = this.handlers.get(name);
        if (handler && level >= handler.least && level < handler.below) destinations.add(handler.to);
      }
      if (rule.propagate === false) break;
    }
    return destinations;
  }

  /** The rules of a logger and of its ancestors, nearest first. */
  private chain(logger: string): LoggerRule[] {
    const parts = (/^BitBake(\.|$)/.test(logger) ? logger : `BitBake.${logger}`).split(".");
    return parts.flatMap((_, index) => this.rules.get(parts.slice(0, parts.length - index).join(".")) ?? []);
  }
}
