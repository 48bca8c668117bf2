import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { createServer, request } from "node:http";
import { connect } from "node:net";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { farmUp } from "../farm/support/farm-up.ts";
import { Program } from "../farm/support/program.ts";
import { ADMIN_TOKEN, coordinatorIn, temporaryFolder } from "../support/coordinator.ts";
import { freePort } from "../support/services/server.ts";
import { listen } from "./support/listen.ts";

/** It takes every host for this machine, and wants a login. */
async function startProxy() {
  const asked: string[] = [];
  const hasLogin = ({ headers }) => headers["proxy-authorization"] === `Basic ${btoa("me:p@ss")}`;
  const server = createServer((incoming, response) => {
    const { host, port, pathname, search } = new URL(incoming.url);
    asked.push(`${incoming.method} ${host}`);
    if (!hasLogin(incoming)) return void response.writeHead(407).end();
    const options = {
      host: "127.0.0.1",
      port,
      path: pathname + search,
      method: incoming.method,
      headers: incoming.headers,
    };
    incoming.pipe(request(options, (answer) => answer.pipe(response.writeHead(answer.statusCode, answer.headers))));
  }).on("connect", (incoming, socket) => {
    asked.push(`CONNECT ${incoming.url}`);
    if (!hasLogin(incoming)) return void socket.end("HTTP/1.1 407 Login\r\n\r\n");
    const upstream = connect(Number(incoming.url.split(":")[1]), "127.0.0.1").on("error", () => socket.destroy());
    socket.write("HTTP/1.1 200 OK\r\n\r\n");
    socket.pipe(upstream).pipe(socket);
  });
  return { asked, url: `http://me:p%40ss@127.0.0.1:${await listen(server)}` };
}

function certificateIn(dir: string) {
  const order = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout key -out cert -subj /CN=farm";
  execFileSync("openssl", [...order.split(" "), "-addext", "subjectAltName=DNS:farm.test"], {
    cwd: dir,
    stdio: "pipe",
  });
  return { certificate: readFileSync(join(dir, "cert")), key: readFileSync(join(dir, "key")) };
}

test.each([
  ["with TLS and a private authority", "https", "grpcs", "CONNECT"],
  ["in clear", "http", "grpc", "PUT"],
])("calls and transfers go through the proxy, %s", async (_, web, grpc, method) => {
  const [dir, proxy, port] = [temporaryFolder(), await startProxy(), await freePort()];
  const { coordinator } = await coordinatorIn(dir, {
    tls: web === "https" ? certificateIn(dir) : undefined,
    httpListen: { host: "127.0.0.1", port },
    httpUrl: `${web}://farm.test:${port}`,
  });
  const farm = coordinator.address.replace("127.0.0.1", "farm.test");
  const env = {
    BAKEHOUSE_FARM: `${grpc}://${farm}`,
    BAKEHOUSE_TOKEN: ADMIN_TOKEN,
    [`${web.toUpperCase()}_PROXY`]: proxy.url,
  };
  const downloads = temporaryFolder();
  execFileSync("sh", ["-c", "echo text >a.tar.gz && touch a.tar.gz.done"], { cwd: downloads });
  const args = ["cache", "import", "--downloads", downloads];
  const client = new Program(args, { env: { ...env, SSL_CERT_FILE: join(dir, "cert") } });
  expect(await client.exited, client.output).toBe(0);
  expect(new Set(proxy.asked)).toEqual(new Set([`CONNECT ${farm}`, `${method} farm.test:${port}`]));
  if (web === "http") return;
  const distrustful = new Program(args, { env });
  expect([await distrustful.exited, distrustful.output]).toEqual([1, expect.stringContaining("certificate")]);
});

test("a farm on this machine asks no proxy", async () => {
  const { url, asked } = await startProxy();
  const farm = await farmUp(join(temporaryFolder(), "farm"), ["--agents", "1"], { https_proxy: url, http_proxy: url });
  onTestFinished(() => farm.program.stop());
  expect(asked).toEqual([]);
});
