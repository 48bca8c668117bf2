import { type ServerDuplexStream, status } from "@grpc/grpc-js";
import { PROTOCOL_VERSION } from "../../proto/connection.ts";
import {
  type AgentServiceServer,
  AgentServiceService,
  type AttachRequest,
  type AttachResponse,
  type Hello,
} from "../../proto/generated/bakehouse/v1/agents.ts";
import type { AgentPool } from "../agents/agent-pool.ts";
import type { AgentSession, AgentStream } from "../agents/agent-session.ts";
import { InvalidRequestError } from "../teams/invalid-request.ts";
import type { Calls } from "./calls.ts";
import { ApiError } from "./errors.ts";
import { OtherReplica } from "./leader-link.ts";

type AttachCall = ServerDuplexStream<AttachRequest, AttachResponse>;

function helloOf({ message }: AttachRequest): Hello {
  if (message?.$case !== "hello") throw new InvalidRequestError("An agent's stream starts with Hello");
  const { protocolVersion, name, slots } = message.value;
  if (protocolVersion !== PROTOCOL_VERSION) {
    const versions = `The agent speaks protocol ${protocolVersion} and the coordinator ${PROTOCOL_VERSION}`;
    throw new ApiError(status.FAILED_PRECONDITION, `${versions}. Run the same release of Bakehouse on both`);
  }
  if (!/^[\w][\w.@-]{0,252}$/.test(name)) {
    throw new InvalidRequestError("An agent's name may have letters, digits and . _ @ -");
  }
  if (slots < 1) throw new InvalidRequestError("An agent needs at least one slot");
  return message.value;
}

function serve(call: AttachCall, agents: AgentPool, signal: AbortSignal): Promise<void> {
  return new Promise((resolve, reject) => {
    let session: AgentSession | undefined;
    let isOver = false;
    const stream: AgentStream = {
      write: (response) => void (signal.aborted || call.write(response)),
      end() {
        isOver = true;
        reject(new ApiError(status.UNAVAILABLE, "The coordinator has ended this stream"));
      },
    };
    signal.addEventListener("abort", () => session?.uses(stream) && agents.detach(session));
    call.on("end", resolve).on("data", (request: AttachRequest) => {
      if (isOver || signal.aborted) return;
      try {
        if (session) agents.receive(session, request);
        else session = agents.attach(helloOf(request), stream);
      } catch (error) {
        isOver = true;
        reject(error);
      }
    });
  });
}

export function agentService(calls: Calls): AgentServiceServer {
  return {
    attach: (call) =>
      calls.stream(call, "agent", async (_token, signal) => {
        const leader = await calls.link.find(call.metadata);
        if (signal.aborted) return;
        await (leader instanceof OtherReplica
          ? leader.relay(AgentServiceService.attach, call, signal)
          : serve(call, leader.agents, signal));
      }),
  };
}
