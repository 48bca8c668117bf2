// A build directory that BitBake has used names its sstate by unihashes that only its hashserv.db knows.
import { execFileSync } from "node:child_process";
import { existsSync, statSync } from "node:fs";
import { join } from "node:path";
import { pythonLibrary } from "../installation.ts";
import type { FileStore } from "./file-store.ts";
import type { StoredUser } from "./users.ts";

export const DATABASE_FILE = "hashserv.db";

/** Goes up when more is taken from a database, so that one which has not changed is read once more. */
const READING = 2;

type Warn = (message: string) => void;

/** Reads the database, if there is one and it has changed. It is never written to. */
export function takeInBitBakeDatabase(store: FileStore, database: string, warn: Warn): void {
  const [main, journal] = [database, `${database}-wal`].map((file) => statSync(file, { throwIfNoEntry: false }));
  if (!main) return;
  const state = [READING, main.size, main.mtimeMs, journal?.size ?? 0, journal?.size ? journal.mtimeMs : 0].join(" ");
  try {
    store.takeIn(state, () => read(database, "entries"));
  } catch (error) {
    warn(`Cannot read BitBake's hash equivalences in ${database}: ${causeOf(error)}`);
  }
}

export function usersInBitBakeDatabase(database: string, warn: Warn): StoredUser[] {
  try {
    return existsSync(database) ? read(database, "users") : [];
  } catch (error) {
    warn(`Cannot read BitBake's users in ${database}: ${causeOf(error)}`);
    return [];
  }
}

function causeOf(error: unknown): string {
  const { stderr, message } = error as Error & { stderr?: string };
  return stderr?.trim().split("\n").at(-1) ?? message;
}

function read<T>(database: string, part: "entries" | "users"): T[] {
  // Node 20 has no SQLite, and Python has.
  const script = join(pythonLibrary, "bakehouse/hash_database.py");
  const output = execFileSync(process.env.BAKEHOUSE_PYTHON || "python3", ["-I", script, database, part], {
    encoding: "utf8",
    maxBuffer: Number.POSITIVE_INFINITY,
    stdio: ["ignore", "pipe", "pipe"],
  });
  return JSON.parse(output);
}
