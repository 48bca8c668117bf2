import { mkdirSync } from "node:fs";
import { open } from "node:fs/promises";
import { dirname, join } from "node:path";
import { lockFolder } from "../../store/folder-lock.ts";
import { FileJournals } from "./file-journals.ts";
import { FileValues } from "./file-values.ts";
import { type Room, type State, StateInUseError } from "./state.ts";

const SYNC_MILLISECONDS = 1_000;

async function syncToDisk(path: string): Promise<void> {
  // A journal may have been removed since it was written.
  const file = await open(path).catch(() => undefined);
  await file?.sync().finally(() => file.close());
}

/** A write survives the process as soon as it returns, and the machine a second later. */
export async function openFileState(folder: string): Promise<State> {
  mkdirSync(folder, { recursive: true, mode: 0o700 });
  const unlock = await lockFolder(folder);
  if (!unlock) throw new StateInUseError(`Another coordinator uses ${folder}. Replicas need NATS for their state`);

  const unsynced = new Set<string>();
  const onWrite = (path: string) => void unsynced.add(path).add(dirname(path));
  const sync = () => {
    const paths = [...unsynced];
    unsynced.clear();
    return Promise.all(paths.map((path) => syncToDisk(path).catch(() => onWrite(path))));
  };
  try {
    const values = new FileValues(join(folder, "values.log"), onWrite);
    const journals = new FileJournals(join(folder, "journals"), onWrite);
    const timer = setInterval(sync, SYNC_MILLISECONDS).unref();
    const close = async () => {
      clearInterval(timer);
      await sync();
      values.close();
      journals.close();
      await unlock();
    };
    const room: Room = {
      usage: async () => ({ valueBytes: values.bytes, journalBytes: journals.bytes, wasFull: false }),
      capacity: async () => Infinity,
    };
    return { values, journals, room, isConnected: () => true, close };
  } catch (error) {
    await unlock();
    throw error;
  }
}
