// A build's events, in messages that stay under gRPC's default limit of 4 MiB.
import type { WatchBuildRequest, WatchBuildResponse } from "../../proto/generated/bakehouse/v1/builds.ts";
import { BuildEvent } from "../../proto/generated/bakehouse/v1/events.ts";
import type { BuildReader } from "../builds/build-reader.ts";
import type { BuildRecord } from "../builds/build-records.ts";
import type { PublicEntry } from "../builds/journal-entry.ts";
import { toEventMessage } from "./event-messages.ts";

const PAGE_BYTES = 1024 * 1024;

function isWanted(entry: PublicEntry, { noTaskOutput, recipe, task }: WatchBuildRequest): boolean {
  if (entry.type === "task-output" && noTaskOutput) return false;
  if (entry.type === "ended" || (!recipe && !task)) return true;
  const run = "run" in entry ? entry.run : undefined;
  return run !== undefined && (!recipe || run.recipe === recipe) && (!task || run.task === task);
}

export async function* eventPages(
  reader: BuildReader,
  build: BuildRecord,
  request: WatchBuildRequest,
  signal: AbortSignal,
): AsyncIterable<WatchBuildResponse> {
  for await (const batch of reader.events(build, request.afterSequence, { follow: !request.noFollow, signal })) {
    let events: BuildEvent[] = [];
    let bytes = 0;
    for (const { sequence, entry } of batch.filter(({ entry }) => isWanted(entry, request))) {
      const event = { sequence, event: toEventMessage(entry) };
      events.push(event);
      bytes += BuildEvent.encode(event).finish().length;
      if (bytes < PAGE_BYTES) continue;
      yield { events };
      events = [];
      bytes = 0;
    }
    if (events.length > 0) yield { events };
  }
}
