import { join } from "node:path";
import type { DataStore } from "../datastore/datastore.ts";
import { PythonError, UserError } from "../errors.ts";

function addressIn(d: DataStore): { host: string; port: number } | undefined {
  const text = d.get("PRSERV_HOST")?.trim();
  if (!text) return undefined;
  const [, host, port] = /^([^:\s]+):(\d{1,5})$/.exec(text) ?? [];
  if (host && (Number(port) > 0 || /^(?:localhost|127\.0\.0\.1)$/i.test(host))) return { host, port: Number(port) };
  throw new UserError(`PRSERV_HOST is "${text}". Write "HOST:PORT", or "localhost:0" for this build directory's own.`);
}

/** With port 0, tells Python where the build directory keeps its package revisions. */
export function preparePrService(d: DataStore): void {
  if (addressIn(d)?.port !== 0) return;
  if (d.get("PRSERV_UPSTREAM")) {
    throw new UserError(
      "PRSERV_UPSTREAM is not supported. Run BitBake's own bitbake-prserv --upstream, and name it in PRSERV_HOST.",
    );
  }
  const folder = d.get("PERSISTENT_DIR") || d.get("CACHE");
  if (!folder) throw new UserError('PRSERV_HOST = "localhost:0" needs PERSISTENT_DIR or CACHE');
  d.session.python.send("prserv.serv:use_database", d.session.files.absolute(join(folder, "prserv.sqlite3")));
}

/** Fails before a build starts, not when its first package is made. */
export function checkPrService(d: DataStore, onFarm: boolean): void {
  const address = addressIn(d);
  if (address?.port === 0 && onFarm) {
    throw new UserError(
      'With PRSERV_HOST = "localhost:0" each agent would count revisions alone. Name a PR server that all agents reach.',
    );
  }
  // A farm's planner may have no network.
  if (!address?.port || onFarm) return;
  try {
    d.session.python.call("prserv.serv:ping", address.host, address.port);
  } catch (error) {
    if (!(error instanceof PythonError)) throw error;
    throw new UserError(`The PR service at ${address.host}:${address.port} is not available: ${error.text}`);
  }
}
