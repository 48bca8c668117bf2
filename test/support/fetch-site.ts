import { execFile, spawn } from "node:child_process";
import { createHash } from "node:crypto";
import { once } from "node:events";
import { mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { createServer as createWebServer } from "node:http";
import { createServer as createTlsServer } from "node:https";
import { createServer } from "node:net";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { promisify } from "node:util";
import { onTestFinished } from "vitest";
import { programPath } from "../../engine/installation.ts";

const execute = promisify(execFile);

/** Runs the request's Python with `d` and `fetch` set up, and prints what became of it. */
const fetchDriver = `
import json, logging, sys
import bb, bb.data, bb.fetch2
request, log = json.loads(sys.argv[1]), []
handler = logging.Handler()
handler.emit = lambda record: log.append(record.getMessage())
logging.getLogger("BitBake").handlers = [handler]
d = bb.data.init()
for name, value in request["variables"].items():
    name, _, flag = name.rstrip("]").partition("[")
    d.setVarFlag(name, flag, value) if flag else d.setVar(name, value)
fetch, out = lambda: bb.fetch2.Fetch([], d), d.getVar("OUT")
value = error = None
try:
    exec(request["code"])
except Exception as failure:
    error = f"{type(failure).__name__}: {failure}"
print("\\n" + json.dumps({"value": value, "error": error, "log": "\\n".join(log)}))
`;

/** Listens on a free loopback port until the test ends. Returns `HOST:PORT`. */
export async function listen(server) {
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => {
    server.close();
    server.closeAllConnections?.();
  });
  return `127.0.0.1:${server.address().port}`;
}

/** A folder with upstream's files, servers for them, and fetches into its `dl` and `out`. It ends with the test. */
export function fetchSite() {
  const folder = mkdtempSync(join(tmpdir(), "bakehouse-fetch-"));
  onTestFinished(async () => {
    await execute("chmod", ["-R", "u+rwX", folder]);
    rmSync(folder, { recursive: true, force: true });
  });
  const path = (name) => join(folder, name);
  const environment = { PATH: `${path("bin")}:${process.env.PATH}`, HOME: folder, LC_ALL: "C.UTF-8" };
  const requests = [];

  const site = {
    folder,
    path,
    environment,
    /** Each as `METHOD /path`, or the name of the program that served it. */
    requests,
    read: (name) => readFileSync(path(name), "utf8"),
    sha256: (name) =>
      createHash("sha256")
        .update(readFileSync(path(name)))
        .digest("hex"),
    list: (name) => readdirSync(path(name)).sort(),

    write(files, mode = 0o644) {
      for (const [name, content] of Object.entries(files)) {
        mkdirSync(dirname(path(name)), { recursive: true });
        writeFileSync(path(name), content, { mode });
      }
    },

    async sh(script) {
      return (await execute("bash", ["-ec", script], { cwd: folder, env: environment })).stdout.trim();
    },

    /** Commits files to the repository `git/NAME`, which it makes if need be. Returns the commit. */
    async commit(name, files, before = ":") {
      await site.sh(`git init -q -b main git/${name}`);
      site.write(Object.fromEntries(Object.entries(files).map(([file, text]) => [`git/${name}/${file}`, text])));
      return site.sh(`cd git/${name}; git add -A; { ${before}; } >&2; git commit -qm change; git rev-parse HEAD`);
    },

    /** Serves `www`. `intercept` may answer a request itself, and then returns true. */
    serveWeb(intercept = (_request, _response) => false, tls = undefined) {
      const answer = (request, response) => {
        requests.push(`${request.method} ${request.url}`);
        if (intercept(request, response)) return;
        const file = path(`www/${decodeURIComponent(request.url.split("?")[0]).replace(/\/$/, "/index.html")}`);
        const status = statSync(file, { throwIfNoEntry: false });
        if (status?.isFile()) response.writeHead(200, { "content-length": status.size }).end(readFileSync(file));
        else response.writeHead(404, { "content-length": 0 }).end();
      };
      return listen(tls ? createTlsServer(tls, answer) : createWebServer(answer));
    },

    /** Starts a server program for each connection, as inetd does. */
    serveWith(program, ...args) {
      const accept = (socket) => {
        requests.push(program);
        const child = spawn(program, args, { cwd: folder, env: environment, stdio: ["pipe", "pipe", "ignore"] });
        socket.on("error", () => child.kill()).pipe(child.stdin.on("error", () => {}));
        child.stdout.pipe(socket);
      };
      return listen(createServer({ allowHalfOpen: true }, accept));
    },

    /** With a certificate of its own, `cert.pem`. */
    async serveSecureWeb(intercept = undefined) {
      const subject = "-subj /CN=test -addext subjectAltName=IP:127.0.0.1";
      await site.sh(
        `openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes ${subject} -keyout key.pem -out cert.pem`,
      );
      site.write({ ".wgetrc": `ca_certificate = ${path("cert.pem")}\n` });
      return site.serveWeb(intercept, { key: site.read("key.pem"), cert: site.read("cert.pem") });
    },

    /** A stand-in for a client program: a shell script. Its calls are noted in `calls`. */
    fakeClient(name, script) {
      site.write({ [`bin/${name}`]: `#!/bin/bash -e\necho "$*" >> ${path("calls")}\n${script}\n` }, 0o755);
    },

    serveGit: () => site.serveWith("git", "daemon", "--inetd", "--export-all", `--base-path=${path("git")}`),

    /** By default downloads and unpacks `SRC_URI`. The result has `error`, `log`, and the `value` that `code` sets. */
    async attempt(
      variables,
      { code = "fetch().download(); fetch().unpack(out)", dialect = "2.18", env = {}, python = undefined } = {},
    ) {
      const all = { DL_DIR: path("dl"), OUT: path("out"), PN: "demo", FILESPATH: path("files"), ...variables };
      const [program, ...args] = python ?? [process.execPath, programPath("bakehouse"), "python", "--dialect", dialect];
      const request = JSON.stringify({ variables: all, code });
      const { stdout } = await execute(program, [...args, "-c", fetchDriver, request], {
        cwd: folder,
        env: { ...environment, ...env },
      });
      return JSON.parse(stdout.trimEnd().split("\n").at(-1));
    },

    /** As `attempt`, but an error fails the test. */
    async fetch(variables, options = {}) {
      const outcome = await site.attempt(variables, options);
      if (outcome.error) throw new Error(`${outcome.error}\n${outcome.log}`);
      return outcome;
    },
  };
  site.write({ ".gitconfig": '[user]\nname = Test\nemail = test@example.org\n[protocol "file"]\nallow = always\n' });
  return site;
}
