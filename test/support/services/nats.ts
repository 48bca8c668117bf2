import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { needProgram } from "./programs.ts";
import { freePort, Server } from "./server.ts";

/** NATS with JetStream. `url` is for `--nats`. `configuration` is the text of its configuration file. */
export async function startNats(flags: string[] = [], configuration = "") {
  const [port, monitorPort] = [await freePort(), await freePort()];
  const server = new Server();
  const file = join(server.folder, "nats.conf");
  writeFileSync(file, `listen: 127.0.0.1:${port}\nhttp: 127.0.0.1:${monitorPort}\n${configuration}\n`);
  await server.start((folder) => ({
    command: [needProgram("nats-server"), "-c", file, "-js", "-sd", folder, ...flags],
    isReady: (output) => output.includes("Server is ready"),
  }));
  return Object.assign(server, { port, url: `nats://127.0.0.1:${port}`, monitor: `http://127.0.0.1:${monitorPort}` });
}
