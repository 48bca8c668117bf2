import { setTimeout as sleep } from "node:timers/promises";
import { EventDecoder } from "../../coordinator/api/event-messages.ts";
import type { BuildResult, EventSink } from "../../engine/contracts.ts";
import { BuildServiceService, WatchBuildRequest } from "../../proto/generated/bakehouse/v1/builds.ts";
import type { FarmClient } from "./farm-client.ts";

const PAUSE_MS = 200;

/**
 * Gives each of a build's events once and in order, across lost connections. The result is undefined only where
 * `noFollow` meets a build that has not finished.
 */
export async function followBuild(
  farm: FarmClient,
  asked: Partial<WatchBuildRequest>,
  events: EventSink,
  signal?: AbortSignal,
): Promise<BuildResult | undefined> {
  const decoder = new EventDecoder();
  let afterSequence = 0;
  const request = () => WatchBuildRequest.create({ ...asked, afterSequence });
  for (;;) {
    for await (const response of farm.stream(BuildServiceService.watchBuild, request, signal)) {
      for (const message of response.events) {
        afterSequence = message.sequence;
        const event = decoder.decode(message);
        if (event) events(event);
        if (event?.type === "finished") return event.result;
      }
    }
    if (asked.noFollow) return undefined;
    // A replica that shuts down, or a proxy, may end the stream early without an error.
    await sleep(PAUSE_MS, undefined, { signal });
  }
}
