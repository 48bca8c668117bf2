import { expect, onTestFinished, test, vi } from "vitest";
import { programPath } from "../../engine/installation.ts";
import { startRelayedTracing } from "../../telemetry/relayed-tracing.ts";
import { traceIdOf } from "../../telemetry/tracing.ts";
import { startJaeger } from "../support/services/jaeger.ts";
import { lacks } from "../support/services/programs.ts";

test.skipIf(lacks("jaeger"))("a burst of 10,000 spans arrives whole, with its root", async () => {
  const jaeger = await startJaeger();
  vi.stubEnv("OTEL_EXPORTER_OTLP_ENDPOINT", jaeger.otlpUrl);
  vi.stubEnv("OTEL_EXPORTER_OTLP_TIMEOUT", "120000");
  onTestFinished(() => jaeger.close());
  const tracing = startRelayedTracing(programPath("trace-relay"));
  vi.unstubAllEnvs();
  const root = tracing.start("root", undefined);
  for (let count = 1; count < 10_000; count++) root.child("task").end();
  root.end();
  await tracing.close();
  await vi.waitFor(
    async () => {
      const spans = (await jaeger.trace(traceIdOf(root.traceparent)))?.spans ?? [];
      expect([spans.length, spans.some(({ operationName }) => operationName === "root")]).toEqual([10_000, true]);
    },
    { timeout: 170_000, interval: 1_000 },
  );
});
