// The server for BB_HASHSERVE = "auto". It has a thread of its own, because the build's thread waits for Python
// while Python waits for this.
import { type MessagePort, parentPort, workerData } from "node:worker_threads";
import { describeError } from "../errors.ts";
import type { ThreadMessage } from "./automatic-server.ts";
import { serveFolder } from "./folder-server.ts";

const port = parentPort as MessagePort;
const post = (message: ThreadMessage) => port.postMessage(message);

serveFolder(workerData, (warning) => post({ warning })).then(
  (server) => {
    port.once("message", () => server.close().then(() => process.exit()));
    post({ address: server.address });
  },
  (error) => post({ failure: describeError(error) }),
);
