import type { EventSink } from "../../engine/contracts.ts";
import { endTaskSpan, startTaskSpan } from "../../telemetry/task-span.ts";
import type { Span, Tracing } from "../../telemetry/tracing.ts";

/** Makes a local build's spans from its events. On a farm, the coordinator and the agents make their own. */
export function localSpans(tracing: Tracing, root: Span): EventSink {
  const plan = root.child("plan");
  const parse = plan.child("parse");
  const running = new Map<string, Span>();
  return (event) => {
    if (event.type === "progress" && event.phase === "Parsing recipes" && event.done >= event.total) parse.end();
    if (event.type === "planned" || event.type === "finished") {
      parse.end();
      plan.end();
    } else if (event.type === "task-started") {
      running.set(event.run.id, startTaskSpan(tracing, root.traceparent, event.run, event.time));
    } else if (event.type === "task-finished") {
      const span = running.get(event.run.id);
      if (span) endTaskSpan(span, event.run, event.result.succeeded, event.time);
      running.delete(event.run.id);
    }
  };
}
