// The farm's equivalences for BitBake, without which it misses the mirror's artifacts after each one.
import http, { type IncomingMessage } from "node:http";
import type https from "node:https";
import type { Duplex } from "node:stream";
import { type WebSocket, WebSocketServer } from "ws";
import { HashService } from "../../engine/equivalence/hash-service.ts";
import { Lines } from "../../engine/equivalence/lines.ts";
import { EquivalenceRecords, type Table } from "../equivalence/equivalence-records.ts";
import { ReadableEquivalences } from "../equivalence/readable-equivalences.ts";
import type { Services } from "../services.ts";
import { hasRole } from "../teams/tokens.ts";
import { secretOf } from "./secret.ts";

const PATH = "/mirror/hashserv";
const LONGEST_MESSAGE = 1024 * 1024;
const LOGIN_MILLISECONDS = 30_000;

type Needs = Pick<Services, "tokens" | "teams"> & {
  readonly state: Pick<Services["state"], "values">;
  readonly logger: Pick<Services["logger"], "debug">;
};

/** The token comes in the URL, as an upstream must give it, or in the protocol's own login. */
async function serve({ tokens, teams, state, logger }: Needs, peer: WebSocket, request: IncomingMessage) {
  const lines = Lines.ofWebSocket(peer);
  const records = new EquivalenceRecords(state.values);
  const impatience = setTimeout(() => peer.terminate(), LOGIN_MILLISECONDS).unref();
  let tables: Table[] = [];
  const logIn = async (username: string, secret: string) => {
    const token = await tokens.authenticate(secret);
    if (!token || !hasRole(token, "read")) return undefined;
    clearTimeout(impatience);
    const readable = await teams.readable(token.team);
    const platforms = new Set((await Promise.all(readable.map((team) => records.platformsOf(team)))).flat());
    tables = [...platforms].flatMap((platform) => readable.map((team) => ({ team, platform })));
    return { username, permissions: ["@read"] as const };
  };
  const onError = (error: unknown) => logger.debug({ err: error }, "a hash-server connection of the mirror ended");
  try {
    const anonymous = (await logIn("", secretOf(request)))?.permissions ?? [];
    const store = new ReadableEquivalences(records, () => tables);
    await new HashService(store, { readOnly: true, anonymous, logIn, onError }).serve(lines);
  } catch (error) {
    onError(error);
    lines.close();
  }
  clearTimeout(impatience);
}

/** Some clients offer HTTP/2 with each request. Such a request is read again as though it had not. */
function declineUpgrade(server: http.Server | https.Server, request: IncomingMessage, socket: Duplex, rest: Buffer) {
  const { method, url, httpVersion, rawHeaders } = request;
  const headers = rawHeaders.flatMap((name, at) =>
    at % 2 === 0 && name.toLowerCase() !== "upgrade" ? `${name}: ${rawHeaders[at + 1]}` : [],
  );
  const head = [`${method} ${url} HTTP/${httpVersion}`, ...headers, "\r\n"].join("\r\n");
  socket.unshift(Buffer.concat([Buffer.from(head, "latin1"), rest]));
  server.emit(server instanceof http.Server ? "connection" : "secureConnection", socket);
}

/** Serves BitBake's protocol, read-only, on a websocket of the web port. The result ends all its connections. */
export function serveHashesToBitBake(server: http.Server | https.Server, needs: Needs): () => void {
  const websockets = new WebSocketServer({ noServer: true, maxPayload: LONGEST_MESSAGE });
  server.on("upgrade", (request: IncomingMessage, socket: Duplex, rest: Buffer) => {
    if (request.url !== PATH) declineUpgrade(server, request, socket, rest);
    // Only browsers send an origin, and one would add the credentials that its user gave to the mirror.
    else if (request.headers.origin) socket.destroy();
    else websockets.handleUpgrade(request, socket, rest, (peer) => void serve(needs, peer, request));
  });
  return () => {
    for (const peer of websockets.clients) peer.terminate();
  };
}
