import { join } from "node:path";
import type { DataStore } from "../datastore/datastore.ts";
import { PythonError, UserError } from "../errors.ts";
import type { Invocation } from "../invocation.ts";

function addressIn(d: DataStore): { host: string; port: number } | undefined {
  const text = d.get("PRSERV_HOST")?.trim();
  if (!text) return undefined;
  const [, host, port] = /^([^:\s]+):(\d{1,5})$/.exec(text) ?? [];
  if (host && (Number(port) > 0 || /^(?:localhost|127\.0\.0\.1)$/i.test(host))) return { host, port: Number(port) };
  throw new UserError(`PRSERV_HOST is "${text}". Write "HOST:PORT", or "localhost:0" for this build directory's own.`);
}

/** With port 0, the file in which the build directory keeps its package revisions. */
export function ownPrDatabase(d: DataStore): string | undefined {
  if (addressIn(d)?.port !== 0) return undefined;
  if (d.get("PRSERV_UPSTREAM")) {
    throw new UserError(
      "PRSERV_UPSTREAM is not supported. Run BitBake's own bitbake-prserv --upstream, and name it in PRSERV_HOST.",
    );
  }
  const folder = d.get("PERSISTENT_DIR") || d.get("CACHE");
  if (!folder) throw new UserError('PRSERV_HOST = "localhost:0" needs PERSISTENT_DIR or CACHE');
  return d.session.files.absolute(join(folder, "prserv.sqlite3"));
}

/** Names a folder that gets a note of each new revision, for a database that is only a copy. */
export const REVISION_NOTES = "__BAKEHOUSE_REVISION_NOTES";

export function preparePrService(d: DataStore, { variables }: Invocation): void {
  const file = ownPrDatabase(d);
  if (file) d.session.python.send("prserv.serv:use_database", file, variables?.[REVISION_NOTES] ?? null);
}

/** Fails before a build starts, not when its first package is made. */
export function checkPrService(d: DataStore): void {
  const address = addressIn(d);
  if (!address?.port) return;
  try {
    d.session.python.call("prserv.serv:ping", address.host, address.port);
  } catch (error) {
    if (!(error instanceof PythonError)) throw error;
    throw new UserError(`The PR service at ${address.host}:${address.port} is not available: ${error.text}`);
  }
}
