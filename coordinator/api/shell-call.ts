// Joins a client's stream to a command that runs in an agent's kept directory.
import { once } from "node:events";
import { createInterface } from "node:readline";
import { PassThrough } from "node:stream";
import { type ServerDuplexStream, status } from "@grpc/grpc-js";
import { WorkspaceKind } from "../../proto/generated/bakehouse/v1/agents.ts";
import type { OpenShellRequest, OpenShellResponse } from "../../proto/generated/bakehouse/v1/builds.ts";
import { type ShellSetup, shellLine, type ToShell } from "../../proto/shell.ts";
import type { AgentPool } from "../agents/agent-pool.ts";
import { parseJson, shellMessage } from "../agents/sandbox-messages.ts";
import { InvalidRequestError } from "../teams/invalid-request.ts";
import { ApiError } from "./errors.ts";

export type ShellCall = ServerDuplexStream<OpenShellRequest, OpenShellResponse>;

/** A shell that keeps to the protocol has far less under way. */
const MOST_UNREAD_BYTES = 4 * 1024 ** 2;

/** Only the team's own directories can be reached, since the agent keeps each under its team's name. */
export async function serveShell(call: ShellCall, agents: AgentPool, team: string, signal: AbortSignal): Promise<void> {
  const requests = call.iterator({ destroyOnReturn: false }) as AsyncIterableIterator<OpenShellRequest>;
  const first: OpenShellRequest | undefined = (await requests.next()).value;
  if (first?.message?.$case !== "start") throw new InvalidRequestError("A shell's stream starts with ShellStart");
  const { buildId, agent, ...setup } = first.message.value;
  const session = agents.named(agent);
  if (!session?.connected || !session.hello.keepsWork) {
    const why = session?.connected ? "keeps no work folders" : "has gone, and its work folders with it";
    throw new ApiError(status.FAILED_PRECONDITION, `The agent ${JSON.stringify(agent.slice(0, 80))} ${why}`);
  }
  const setupJson = Buffer.from(JSON.stringify(setup satisfies ShellSetup));
  const workspace = agents.open(
    session,
    { team, readable: [] },
    { kind: WorkspaceKind.WORKSPACE_KIND_SHELL, buildId, setupJson },
  );
  const tell = (message: ToShell) => workspace.write(0, shellLine(message));
  const answers = new PassThrough();
  let [unread, loss] = [0, "The shell has ended"];
  let inputTaken = () => {};
  workspace.channels.set(0, {
    receive(data) {
      unread += data.length;
      if (unread > MOST_UNREAD_BYTES) workspace.lose("The shell sends more than it was asked for");
      else answers.write(data);
    },
    close(reason = loss) {
      loss = reason;
      answers.end();
    },
  });
  signal.addEventListener("abort", () => workspace.close());

  const passInput = async () => {
    for (let next = await requests.next(); !next.done; next = await requests.next()) {
      const { message } = next.value;
      if (message?.$case !== "input") continue;
      await new Promise<void>((resolve) => {
        inputTaken = resolve;
        tell({ input: message.value.toString("base64") });
      });
    }
    tell({ endOfInput: true });
  };
  passInput().catch(() => {});
  try {
    for await (const line of createInterface({ input: answers })) {
      unread -= line.length + 1;
      const message = shellMessage(parseJson(Buffer.from(line)));
      if (!message) continue;
      if ("exitCode" in message) return void call.write({ message: { $case: "exitCode", value: message.exitCode } });
      if ("taken" in message) {
        inputTaken();
        continue;
      }
      const [$case, text] =
        "output" in message ? (["output", message.output] as const) : (["errors", message.errors] as const);
      if (!call.write({ message: { $case, value: Buffer.from(text, "base64") } }))
        await once(call, "drain", { signal });
      tell({ taken: true });
    }
    throw new ApiError(status.FAILED_PRECONDITION, loss);
  } finally {
    workspace.close();
  }
}
