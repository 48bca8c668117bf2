import type { Agent } from "node:http";
import { Agent as TlsAgent } from "node:https";
import { createSecureContext } from "node:tls";
import { authorities } from "./authorities.ts";
import { proxyFor } from "./proxy.ts";

/** As Node's own agents have it. */
const POOLING = { keepAlive: true, timeout: 5_000 };

/** A connection that one set of authorities has accepted must not serve another. */
const agents = new Map<string, Promise<Agent | undefined>>();

async function makeAgent(secure: boolean, proxy: URL | undefined, ca: Buffer | undefined): Promise<Agent | undefined> {
  if (!secure) return proxy && new (await import("http-proxy-agent")).HttpProxyAgent(proxy);
  const agent = proxy ? new (await import("https-proxy-agent")).HttpsProxyAgent(proxy, POOLING) : new TlsAgent(POOLING);
  // The proxy agent's constructor would apply it to the proxy, and not to the target.
  Object.assign(agent.options, { secureContext: createSecureContext({ ca: authorities(ca) }) });
  return agent;
}

/** Sends requests the way that the environment asks, and trusts `ca` beside the usual authorities. */
export function agentFor(target: URL, ca?: Buffer): Promise<Agent | undefined> {
  const proxy = proxyFor(target);
  const key = `${target.protocol} ${proxy} ${ca}`;
  const agent = agents.get(key) ?? makeAgent(target.protocol === "https:", proxy, ca);
  agents.set(key, agent);
  return agent;
}
