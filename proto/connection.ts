import { readFileSync } from "node:fs";
import { unescape as unescaped } from "node:querystring";
import { type ChannelCredentials, type ChannelOptions, credentials, Metadata } from "@grpc/grpc-js";
import { authorities } from "../store/network/authorities.ts";
import { isLoopback, proxyFor } from "../store/network/proxy.ts";

export const PROTOCOL_VERSION = 1;

/** Without pings, a peer that vanished behind a load balancer is never noticed. */
export const keepaliveOptions: ChannelOptions = {
  "grpc.keepalive_time_ms": 20_000,
  "grpc.keepalive_timeout_ms": 20_000,
  "grpc.keepalive_permit_without_calls": 1,
};

export const clientOptions: ChannelOptions = {
  ...keepaliveOptions,
  // A job for an image recipe lists every task below it. Messages to the coordinator stay under gRPC's 4 MiB.
  "grpc.max_receive_message_length": 256 * 1024 * 1024,
  "grpc.initial_reconnect_backoff_ms": 100,
  "grpc.max_reconnect_backoff_ms": 2_000,
  "grpc.use_local_subchannel_pool": 1,
  // The library's own rules send loopback to the proxy, and know no uppercase variables.
  "grpc.enable_http_proxy": 0,
};

export interface FarmAddress {
  /** What gRPC connects to: the farm, or the proxy before it. */
  readonly target: string;
  readonly credentials: ChannelCredentials;
  readonly options: ChannelOptions;
}

function routeTo(target: string): Omit<FarmAddress, "credentials"> {
  const url = `https://${target}`;
  const proxy = URL.canParse(url) && proxyFor(new URL(url), ["grpc_proxy", "https_proxy", "http_proxy"]);
  if (!proxy) return { target, options: clientOptions };
  const login = proxy.username && { "grpc.http_connect_creds": unescaped(`${proxy.username}:${proxy.password}`) };
  const tunnel = { "grpc.http_connect_target": `dns:${target}`, "grpc.default_authority": target, ...login };
  return { target: `dns:${proxy.hostname}:${proxy.port || 80}`, options: { ...clientOptions, ...tunnel } };
}

/**
 * `grpcs://` uses TLS and `grpc://` does not. A bare `HOST:PORT` uses TLS unless it is this machine and no
 * certificate authority is named, so that a token never crosses a network in clear by accident.
 */
export function farmAddress(address: string, caFile?: string): FarmAddress {
  const [, scheme, target = address] = /^(grpcs?):\/\/(.*)$/.exec(address) ?? [];
  const secure = scheme ? scheme === "grpcs" : caFile !== undefined || !isLoopback(target.replace(/:\d+$/, ""));
  if (!secure) return { ...routeTo(target), credentials: credentials.createInsecure() };
  // An ingress may have a public certificate while the store has the farm's own.
  const trusted = authorities(caFile ? readFileSync(caFile) : undefined);
  return { ...routeTo(target), credentials: credentials.createSsl(Buffer.from(trusted)) };
}

export function bearer(token: string): Metadata {
  const metadata = new Metadata();
  metadata.set("authorization", `Bearer ${token}`);
  return metadata;
}
