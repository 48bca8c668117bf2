import type { IncomingMessage, ServerResponse } from "node:http";
import { pipeline } from "node:stream/promises";
import { DamagedBlobError } from "../../store/blob.ts";
import { blobsOf, hasContent, lengthOf } from "../../store/files/content.ts";
import { readContent } from "../../store/files/read-content.ts";
import { isRelativePath } from "../../store/relative-path.ts";
import type { Cache } from "../cache/cache.ts";
import { inParallel } from "../cache/in-parallel.ts";
import { hasRole, type Tokens } from "../teams/tokens.ts";
import { secretOf } from "./secret.ts";

function parseTarget(url: string): { area: "artifacts" | "downloads"; path: string } | undefined {
  const [, area, encoded = ""] = /^\/mirror\/(sstate|downloads)\/+([^?]+)/.exec(url) ?? [];
  try {
    const path = decodeURIComponent(encoded);
    return isRelativePath(path) ? { area: area === "sstate" ? "artifacts" : "downloads", path } : undefined;
  } catch {
    return undefined;
  }
}

async function answer(cache: Cache, tokens: Tokens, request: IncomingMessage, response: ServerResponse) {
  const refuse = (status: number, headers = {}) =>
    void response.writeHead(status, { ...headers, "content-length": 0 }).end();
  const token = await tokens.authenticate(secretOf(request));
  if (!token) return refuse(401, { "www-authenticate": 'Basic realm="Bakehouse"' });
  if (!hasRole(token, "read")) return refuse(403);
  if (request.method !== "GET" && request.method !== "HEAD") return refuse(405, { allow: "GET, HEAD" });

  const target = parseTarget(request.url ?? "");
  const found = target && (await cache[target.area].findFile(await cache.teams.readable(token.team), target.path));
  if (!found || !hasContent(found.file)) return refuse(404);
  const discard = () => cache.discardIfDamaged([found.team], found.file);
  const stored = await inParallel(blobsOf(found.file), (blob) => cache.blobs.has(found.team, blob));
  if (stored.includes(false)) return discard().then(() => refuse(404));

  const headers = {
    "content-length": lengthOf(found.file),
    "content-type": "application/octet-stream",
    "x-content-type-options": "nosniff",
    "cache-control": "private",
  };
  if (request.method === "HEAD") return void response.writeHead(200, headers).end();
  try {
    // A damaged blob is cut short, and is gone when the client tries again.
    await pipeline(readContent(cache.store, found.team, found.file), response.writeHead(200, headers));
  } catch (error) {
    if (error instanceof DamagedBlobError) await discard();
  }
}

/** Serves `/mirror/sstate/PATH` and `/mirror/downloads/NAME` for BitBake, and gives false for other requests. */
export function mirrorHandler(cache: Cache, tokens: Tokens) {
  return (request: IncomingMessage, response: ServerResponse): boolean => {
    if (!request.url?.startsWith("/mirror/")) return false;
    answer(cache, tokens, request, response).catch(() => {
      if (response.headersSent) response.destroy();
      else response.writeHead(503, { "content-length": 0 }).end();
    });
    return true;
  };
}
