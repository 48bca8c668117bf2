import { buildLocally } from "../../engine/build/local-build.ts";
import type { EventSink } from "../../engine/contracts.ts";
import { traceIdOf, tracingWanted } from "../../telemetry/tracing.ts";
import type { Action } from "./command-run.ts";
import { localSpans } from "./local-spans.ts";
import { traceLine } from "./trace-link.ts";

/** Builds on this machine. */
export const buildHere: Action = async (run) => {
  const { configuration, request, reporter, interruption } = run;
  configuration.data.setVar("BB_CMDLINE", ["bitbake", ...process.argv.slice(3)]);
  const spans = localSpans(run.tracing, run.span);
  const traceId = tracingWanted() && traceIdOf(run.span.traceparent);
  if (traceId) run.log({ level: "note", message: traceLine(traceId) });
  const events: EventSink = (event) => {
    spans(event);
    run.events(event);
    if (event.type === "exec-tty") {
      void import("./attach-terminal.ts").then(({ attachTerminal }) => attachTerminal(event, reporter));
    }
  };
  interruption.tasksMayFinish = () => reporter.status.running.size > 0;
  const { finishing, stopping } = interruption;
  const result = await buildLocally(configuration, request, { events, finishing, stopping });
  events({ type: "finished", result });
  return result.exitCode;
};
