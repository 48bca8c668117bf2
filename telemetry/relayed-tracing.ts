// Tracing for a short-lived command. The SDK and the wait for the collector are in another process, which outlives
// the command, so neither a slow collector nor a dead one costs the user any time.
import { spawn } from "node:child_process";
import { randomBytes } from "node:crypto";
import { type Attributes, type Span, type SpanOptions, type Tracing, traceIdOf } from "./tracing.ts";

/** A line of the relay's input. */
export interface EndedSpan {
  readonly name: string;
  readonly traceparent: string;
  readonly parent: string;
  readonly startTime: number;
  readonly endTime: number;
  readonly attributes: Attributes;
  readonly error?: string;
}

const isSampled = (traceparent: string) => (parseInt(traceparent.split("-")[3] ?? "", 16) & 1) === 1;

/** The decision goes out with the build, before any span has ended, so it cannot be left to the relay's SDK. */
function shouldSample(parent: string, environment: NodeJS.ProcessEnv): boolean {
  const sampler = environment.OTEL_TRACES_SAMPLER || "parentbased_always_on";
  if (parent && sampler.startsWith("parentbased_")) return isSampled(parent);
  if (sampler.endsWith("traceidratio")) return Math.random() < Number(environment.OTEL_TRACES_SAMPLER_ARG || 1);
  return !sampler.endsWith("always_off");
}

export function startRelayedTracing(relayProgram: string): Tracing {
  const relay = spawn(process.execPath, [relayProgram], {
    stdio: ["pipe", "ignore", "ignore"],
    detached: true,
    cwd: "/",
  });
  relay.on("error", () => {}).unref();
  relay.stdin.on("error", () => {});

  function open(name: string, parent: string, sampled: boolean, options: SpanOptions = {}): Span {
    const traceId = traceIdOf(parent) ?? randomBytes(16).toString("hex");
    const traceparent = `00-${traceId}-${randomBytes(8).toString("hex")}-${sampled ? "01" : "00"}`;
    const { startTime = Date.now() } = options;
    let recording = sampled;
    return {
      traceparent,
      child: (childName, childOptions) => open(childName, traceparent, sampled, childOptions),
      end({ time: endTime = Date.now(), error, attributes: more } = {}) {
        if (!recording) return;
        recording = false;
        const attributes = { ...options.attributes, ...more };
        const span: EndedSpan = { name, traceparent, parent, startTime, endTime, attributes, error };
        relay.stdin.write(`${JSON.stringify(span)}\n`);
      },
    };
  }

  let sampled: boolean | undefined;
  return {
    start(name, traceparent = "", options) {
      const parent = traceIdOf(traceparent) ? traceparent : "";
      sampled ??= shouldSample(parent, process.env);
      return open(name, parent, sampled, options);
    },
    close: () => new Promise((resolve) => relay.stdin.end(resolve)),
  };
}
