import { setTimeout } from "node:timers/promises";
import { trace } from "@opentelemetry/api";
import { NodeSDK, type NodeSDKConfiguration, resources } from "@opentelemetry/sdk-node";
import { remoteContext, startApiSpan } from "./api-span.ts";
import type { Tracing } from "./tracing.ts";

const CLOSE_WAIT_MS = 2_000;
/**
 * A build from the cache ends all its spans at once, the root last, and the SDK's own queue drops all beyond 2,048.
 * At the end the whole queue is sent side by side, and the exporter takes 30 batches.
 */
const BATCHING = { OTEL_BSP_MAX_QUEUE_SIZE: "100000", OTEL_BSP_MAX_EXPORT_BATCH_SIZE: "4000" };

/** The exporter, its endpoint, the sampler and batching all come from the `OTEL_*` variables. */
export function startSdk(service: string, instance: string, settings: Partial<NodeSDKConfiguration> = {}): NodeSDK {
  for (const [name, value] of Object.entries(BATCHING)) process.env[name] ||= value;
  const sdk = new NodeSDK({
    resource: resources.resourceFromAttributes({ "service.name": service, "service.instance.id": instance }),
    // The default detectors would publish the command line, and with it a token given there.
    resourceDetectors: [resources.envDetector, resources.hostDetector],
    textMapPropagator: null,
    metricReaders: [],
    logRecordProcessors: [],
    ...settings,
  });
  sdk.start();
  return sdk;
}

export function startSdkTracing(service: string, instance: string): Tracing {
  const sdk = startSdk(service, instance);
  const tracer = trace.getTracer("bakehouse");
  return {
    start: (name, traceparent, options) => startApiSpan(tracer, name, remoteContext(traceparent), options),
    close: () => Promise.race([sdk.shutdown().catch(() => {}), setTimeout(CLOSE_WAIT_MS, undefined, { ref: false })]),
  };
}
