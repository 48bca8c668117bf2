import type { OutsideEvent } from "../../engine/drive/contracts.ts";
import { type AgentNeeds, describeNeeds, labelList, suits } from "../agents/agent-needs.ts";
import type { AgentSession } from "../agents/agent-session.ts";
import type { BuildContext } from "./build-context.ts";
import type { BuildSandboxes } from "./build-sandboxes.ts";

export interface CrewListener {
  tell(event: OutsideEvent): void;
  /** Every agent that could run the build has failed to make a sandbox for it. */
  exhausted(reason: string): void;
}

/** Keeps a driver told of the agents that take part in its build. */
export class Crew {
  readonly agents = new Map<string, AgentSession>();
  private readonly draining = new WeakSet<AgentSession>();
  private isWaiting = false;

  constructor(
    private readonly build: BuildContext,
    private readonly sandboxes: BuildSandboxes,
    private readonly needs: AgentNeeds,
    private readonly listener: CrewListener,
  ) {}

  start(): void {
    const { agents } = this.build.farm;
    for (const session of agents.sessions) this.update(session);
    agents.on("changed", this.onChange);
  }

  loseSandbox(session: AgentSession, reason: string): void {
    if (!session.dismissed) this.build.ledger.say("note", `${reason}. Its unfinished work starts again`);
    this.remove(session);
    this.onChange(session);
  }

  close(): void {
    this.build.farm.agents.off("changed", this.onChange);
  }

  private readonly onChange = (session: AgentSession): void => {
    this.update(session);
    const wasWaiting = this.isWaiting;
    this.isWaiting = [...this.agents.values()].every((member) => member.draining);
    if (!this.isWaiting) return;
    const { lastFailure } = this.sandboxes;
    const hasFailed = this.build.farm.agents.sessions.some((other) => this.sandboxes.hasFailedOn(other));
    if (hasFailed && lastFailure) this.listener.exhausted(lastFailure);
    else if (!wasWaiting) this.build.ledger.say("note", `Waiting for ${describeNeeds(this.needs)}`);
  };

  private update(session: AgentSession): void {
    const { name, slots, labels } = session.hello;
    const takesPart = !session.ended && !session.dismissed && !this.sandboxes.hasFailedOn(session);
    if (!takesPart || !suits(session, this.needs)) {
      this.remove(session);
      return;
    }
    const resumes = !session.draining && this.draining.delete(session);
    if (this.agents.get(name) !== session || resumes) {
      this.agents.set(name, session);
      this.listener.tell({ type: "agent-joined", agent: { name, slots, labels: labelList(labels) } });
    }
    if (session.draining && !this.draining.has(session)) {
      this.draining.add(session);
      this.listener.tell({ type: "agent-draining", agent: name });
    }
  }

  private remove(session: AgentSession): void {
    if (this.agents.get(session.name) !== session) return;
    this.agents.delete(session.name);
    this.draining.delete(session);
    this.listener.tell({ type: "agent-lost", agent: session.name });
  }
}
