import type { IncomingMessage } from "node:http";

/** `wget` and `.netrc` give the token as a password, under any user name. */
export function secretOf(request: IncomingMessage): string {
  const [, scheme = "", value = ""] = /^(\w+) +(\S+)$/.exec(request.headers.authorization ?? "") ?? [];
  if (scheme.toLowerCase() !== "basic") return value;
  const pair = Buffer.from(value, "base64").toString();
  return pair.slice(pair.indexOf(":") + 1);
}
