// The engine behind one script's `bb`. The script's Python starts it, with the link on descriptor 3.
import { Socket } from "node:net";
import { dialectNamed } from "../config/dialect-choice.ts";
import { newestDialect } from "../dialect.ts";
import { engineOperations } from "../operations.ts";
import { LinkServer } from "../python/link-server.ts";
import { SocketTransport } from "../python/transport.ts";
import { Session } from "../session.ts";
import { scriptOperations } from "./script-operations.ts";
import { offerTinfoil } from "./tinfoil-operations.ts";

const transport = new SocketTransport(new Socket({ fd: 3 }));
// A script chooses its own log handlers, so the engine's records go to Python too.
const session: Session = new Session(
  transport,
  (record) => session.python.send("bakehouse.script:log", record),
  engineOperations(),
);
const { BAKEHOUSE_DIALECT } = process.env;
session.useDialect(BAKEHOUSE_DIALECT ? dialectNamed(BAKEHOUSE_DIALECT) : newestDialect);
Object.assign(session.operations, scriptOperations(session));
offerTinfoil(session);

const forks = new LinkServer(session);
process.on("exit", () => forks.close());
session.mainLink.onClose = () => process.exit();
