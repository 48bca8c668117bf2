// The planner in a sandbox, on descriptor 3.

import { existsSync } from "node:fs";
import { Socket } from "node:net";
import { join } from "node:path";
import { servePlanner } from "../../engine/build/remote/planner-server.ts";
import { packageRoot } from "../../engine/installation.ts";
import type { Invocation } from "../../engine/invocation.ts";
import { FarmPlanner } from "../planner/farm-planner.ts";
import { prepareHome } from "./home.ts";

const COMMANDS = "engine/python/bin";

/** The client's `PATH` leads to its own `bitbake`, from `compat-dir` or `switch`. OpenEmbedded warns if it finds none. */
function withOwnCommands(invocation: Invocation): Invocation {
  const { environment } = invocation;
  const isClients = (folder: string) =>
    folder.endsWith(`/${COMMANDS}`) || (folder.endsWith("/bitbake/bin") && !existsSync(join(folder, "bitbake")));
  const here = (folder: string) => (isClients(folder) ? join(packageRoot, COMMANDS) : folder);
  const PATH = environment.PATH?.split(":").map(here).join(":");
  return PATH ? { ...invocation, environment: { ...environment, PATH } } : invocation;
}

const planner = new FarmPlanner();
const plan = planner.plan.bind(planner);
planner.plan = (request, events) => {
  prepareHome(request.invocation);
  return plan({ ...request, invocation: withOwnCommands(request.invocation) }, events);
};
const socket = new Socket({ fd: 3 });
void servePlanner(planner, socket, socket).then(() => {
  planner.close();
  process.exit(0);
});
