import type { PlannerAnswer, PlannerCall } from "../../engine/build/remote/planner-wire.ts";
import type { BuildRequest, EventSink } from "../../engine/contracts.ts";
import type { BuildPlan, Planner } from "../../engine/drive/planner.ts";
import { HandledError, UserError } from "../../engine/errors.ts";
import type { RunnerJob } from "../../engine/run/contracts.ts";
import { parseJson, sandboxEvents } from "../agents/sandbox-messages.ts";
import { type Workspace, WorkspaceLostError } from "../agents/workspace.ts";
import { checkedJob, checkedPlan } from "./planner-answers.ts";

/** The plan of a `world` of 100,000 tasks has about a quarter of this. */
const LONGEST_ANSWER_BYTES = 200 * 1024 ** 2;
const NEWLINE = 0x0a;

interface PendingCall {
  resolve(result: never): void;
  reject(error: Error): void;
}

/** A planner in a sandbox on an agent. Once the sandbox is lost, every call rejects with `WorkspaceLostError`. */
export class RemotePlanner implements Planner {
  private readonly loser = new AbortController();
  private events: EventSink = () => {};
  private readonly pending = new Map<number, PendingCall>();
  private calls = 0;
  private line: Buffer[] = [];
  private lineBytes = 0;

  constructor(readonly workspace: Workspace) {
    workspace.channels.set(0, {
      receive: (data) => this.receive(data),
      close: (reason = "The planner ended") => this.fail(reason),
    });
  }

  /** Aborts, with a `WorkspaceLostError`, before any call is rejected. */
  get lost(): AbortSignal {
    return this.loser.signal;
  }

  get busy(): boolean {
    return this.pending.size > 0;
  }

  plan(request: BuildRequest, events: EventSink): ReturnType<Planner["plan"]> {
    this.events = events;
    return this.call<BuildPlan>("plan", [request]).then(checkedPlan);
  }

  readonly check: Planner["check"] = (...args) => this.call("check", args);
  readonly describeJob: Planner["describeJob"] = (...args) =>
    this.call<RunnerJob>("describeJob", args).then(checkedJob);
  readonly rehash: Planner["rehash"] = (...args) => this.call("rehash", args);
  readonly notify: Planner["notify"] = (...args) => this.call("notify", args);
  readonly recordSignatures: Planner["recordSignatures"] = (...args) => this.call("recordSignatures", args);
  readonly complete: Planner["complete"] = (...args) => this.call("complete", args);

  /** Lets go of the build that it served. */
  forgetBuild(): void {
    this.events = () => {};
  }

  private call<T>(method: keyof Planner, args: readonly unknown[]): Promise<T> {
    if (this.lost.aborted) return Promise.reject(this.lost.reason);
    const call: PlannerCall = { id: ++this.calls, method, args };
    this.workspace.write(0, Buffer.from(`${JSON.stringify(call)}\n`));
    return new Promise((resolve, reject) => this.pending.set(call.id, { resolve, reject }));
  }

  private receive(data: Buffer): void {
    let rest = data;
    for (let end = rest.indexOf(NEWLINE); end >= 0; end = rest.indexOf(NEWLINE)) {
      const answer = parseJson(Buffer.concat([...this.line, rest.subarray(0, end)]));
      this.line = [];
      this.lineBytes = 0;
      rest = rest.subarray(end + 1);
      if (answer && typeof answer === "object") this.take(answer as PlannerAnswer);
    }
    this.line.push(rest);
    this.lineBytes += rest.length;
    if (this.lineBytes > LONGEST_ANSWER_BYTES) this.fail("The planner's answer is over 200 MiB");
  }

  private take(answer: PlannerAnswer): void {
    if ("event" in answer) {
      const [event] = sandboxEvents([answer.event]);
      if (event?.type === "log" || event?.type === "progress") this.events(event);
      return;
    }
    const call = this.pending.get(answer.id);
    this.pending.delete(answer.id);
    if ("error" in answer) call?.reject(new (answer.handled ? HandledError : UserError)(String(answer.error)));
    else call?.resolve(answer.result as never);
  }

  private fail(reason: string): void {
    if (this.lost.aborted) return;
    this.line = [];
    this.loser.abort(new WorkspaceLostError(reason));
    this.workspace.close();
    for (const call of this.pending.values()) call.reject(this.lost.reason);
    this.pending.clear();
  }
}
