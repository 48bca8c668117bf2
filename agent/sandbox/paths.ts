// Fixed places inside every sandbox.

/** Bakehouse itself, read-only. */
export const RUNTIME = "/.bakehouse";
export const SOCKETS = "/run/bakehouse";
export const HASH_SERVER_SOCKET = `${SOCKETS}/hashserve.sock`;
export const DOWNLOADS_SOCKET = `${SOCKETS}/downloads.sock`;
/** Where the links lead that stand for what the client has not sent. */
export const UNSENT_FOLDER = "/var/tmp/bakehouse-unsent";
export const TASK_USER = "bakehouse";
export const TASK_HOME = "/home/bakehouse";

/** Whether `path` is `folder` or lies under it. */
export function isWithin(path: string, folder: string): boolean {
  return path === folder || path.startsWith(`${folder}/`);
}
