// The usual variables, as curl and Go read them: a lowercase name wins, and this machine is never behind a proxy.
import { BlockList, isIP } from "node:net";

const warned = new Set<string>();

export function isLoopback(host: string): boolean {
  return /^(localhost|127(\.\d+){3}|::1|\[::1\])$/i.test(host);
}

function inRange(address: string, range: string): boolean {
  const [network = "", bits] = range.split("/");
  const version = isIP(address);
  const [family, mostBits] = version === 6 ? (["ipv6", 128] as const) : (["ipv4", 32] as const);
  if (isIP(network) !== version || !/^\d+$/.test(bits ?? "0") || Number(bits) > mostBits) return false;
  const list = new BlockList();
  list.addSubnet(network, Number(bits ?? mostBits), family);
  return list.check(address, family);
}

/** `entry` is `*`, a domain, an address or a range, and may end in a port. */
function covers(entry: string, host: string, port: string): boolean {
  const [, bracketed, name = bracketed ?? entry, onlyPort] = /^(?:\[(.*)\]|([^:]*))(?::(\d+))?$/.exec(entry) ?? [];
  if (onlyPort && onlyPort !== port) return false;
  if (name === "*") return true;
  return isIP(host) ? inRange(host, name) : `.${host}`.endsWith(`.${name.replace(/^\*?\.|\.$/g, "")}`);
}

/** The first of `variables` that is set names the proxy. Undefined for a direct connection. */
export function proxyFor(target: URL, variables = [target.protocol.replace(":", "_proxy")], environment = process.env) {
  const read = (name: string) => environment[name] || environment[name.toUpperCase()] || "";
  const variable = variables.find(read);
  const host = target.hostname.replace(/^\[|[\].]$/g, "");
  if (!variable || isLoopback(host)) return undefined;
  const port = target.port || (target.protocol === "https:" ? "443" : "80");
  const exceptions = (variables.includes("grpc_proxy") && read("no_grpc_proxy")) || read("no_proxy");
  const entries = exceptions.toLowerCase().match(/[^\s,]+/g) ?? [];
  if (entries.some((entry) => covers(entry, host, port))) return undefined;

  const text = read(variable).includes("://") ? read(variable) : `http://${read(variable)}`;
  if (/^http:/i.test(text) && URL.canParse(text)) return new URL(text);
  // Its value may hold a password.
  const warning = `${variable} is not of the form http://HOST:PORT, so ${target.host} is reached without a proxy`;
  if (!warned.has(warning)) process.stderr.write(`WARNING: ${warning}\n`);
  warned.add(warning);
  return undefined;
}
