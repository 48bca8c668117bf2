import { openFileState } from "./file-state.ts";
import type { NatsSettings } from "./jetstream.ts";
import { NatsJournals } from "./nats-journals.ts";
import { NatsRoom } from "./nats-room.ts";
import { NatsValues } from "./nats-values.ts";
import { type State, StateError } from "./state.ts";

export type StateSettings = { readonly folder: string } | NatsSettings;

async function openNatsState(settings: NatsSettings): Promise<State> {
  const { name = "bakehouse" } = settings;
  if (!/^[\w-]+$/.test(name)) throw new StateError("A farm's name in NATS may have only letters, digits, _ and -");
  const { JetStream } = await import("./jetstream.ts");
  const nats = await JetStream.connect(settings);
  try {
    await nats.ensureStream(`${name}-values`, "latest");
    await nats.ensureStream(`${name}-journals`, "all");
  } catch (error) {
    await nats.close();
    throw error;
  }
  return {
    values: new NatsValues(nats, `${name}-values`),
    journals: new NatsJournals(nats, `${name}-journals`),
    room: new NatsRoom(nats, name, settings.replicas),
    isConnected: () => nats.connected,
    close: () => nats.close(),
  };
}

export function openState(settings: StateSettings): Promise<State> {
  return "nats" in settings ? openNatsState(settings) : openFileState(settings.folder);
}
