// The first program in a sandbox. The planner and the runner block while their Python works, so this process, which
// never does, serves their sockets and talks to the agent. The sandbox ends with it.

import { describeError } from "../../engine/errors.ts";
import { readFrames, writeFrame } from "../sandbox/frames.ts";
import type { Tell, ToSupervisor } from "../sandbox/messages.ts";
import { Channels } from "./channels.ts";
import { DownloadRelay } from "./download-relay.ts";
import { Jobs } from "./jobs.ts";
import { MemoryWatch } from "./memory-watch.ts";
import { startPlanner } from "./planner-process.ts";
import { startShell } from "./shell.ts";

const [uid, gid] = process.argv.slice(2).map(Number);
if (uid !== undefined && gid !== undefined) {
  process.setgroups?.([]);
  process.setgid?.(gid);
  process.setuid?.(uid);
}
process.umask(0o022);
process.stdout.on("error", () => process.exit(0));

const tell: Tell = (message, body) => writeFrame(process.stdout, message, body);
const channels = new Channels(tell);
const downloads = new DownloadRelay(tell);
const memory = new MemoryWatch(tell);
let jobs: Jobs | undefined;

function obey(message: ToSupervisor, body: Buffer): unknown {
  switch (message.type) {
    case "start-planner":
      channels.add(0, startPlanner(tell));
      return tell({ type: "ready" });
    case "start-runner":
      jobs = new Jobs(
        { ...JSON.parse(body.toString()), staleStamps: message.staleStamps },
        message.unsentPaths,
        memory,
        tell,
      );
      return tell({ type: "ready" });
    case "start-shell":
      channels.add(0, startShell(JSON.parse(body.toString())));
      return tell({ type: "ready" });
    case "run":
      return jobs?.run(message.lease, JSON.parse(body.toString()), message.environment);
    case "cancel":
      return jobs?.cancel(message.lease);
    case "kill":
      return memory.kill(message.lease);
    case "data":
      return channels.write(message.channel, body);
    case "closed":
      return channels.close(message.channel);
    case "reset-channels":
      return channels.reset();
    case "download":
      return downloads.answer(message.number, message.found);
  }
}

async function serve(): Promise<void> {
  try {
    for await (const [message, body] of readFrames<ToSupervisor>(process.stdin)) obey(message, body);
  } catch (error) {
    tell({ type: "broken", reason: describeError(error) });
  }
  process.exit(0);
}

void serve();
