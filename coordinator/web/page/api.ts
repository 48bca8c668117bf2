// What the coordinator sends to the page. Times are milliseconds since the epoch.

export interface BuildSummary {
  readonly id: string;
  readonly team: string;
  readonly state: "queued" | "running" | "succeeded" | "failed" | "cancelled";
  readonly targets: string;
  readonly submitTime: number;
  readonly endTime?: number;
  readonly outcomes: Readonly<Record<string, number>>;
  readonly traceUrl?: string;
}

export interface AgentSummary {
  readonly name: string;
  readonly state: "connected" | "draining" | "lost";
  readonly slots: number;
  readonly busySlots: number;
  readonly platform: string;
  readonly labels: string;
}

export interface Overview {
  readonly team: string;
  readonly builds: readonly BuildSummary[];
  /** Null while no replica leads. */
  readonly agents: readonly AgentSummary[] | null;
}

export interface RunName {
  readonly id: string;
  readonly recipe: string;
  readonly task: string;
  readonly setscene: boolean;
  readonly agent: string;
  /** Why the task runs again, if it has run before in this build. */
  readonly repeat?: string;
}

export type Change =
  | { readonly type: "started"; readonly run: RunName; readonly time: number }
  | {
      readonly type: "finished";
      readonly run: RunName;
      readonly time: number;
      readonly succeeded: boolean;
      readonly cutShort?: boolean;
    }
  | { readonly type: "planned"; readonly runs: number }
  | { readonly type: "message"; readonly level: "warning" | "error"; readonly text: string }
  | { readonly type: "dependencies"; readonly tasks: Readonly<Record<string, readonly string[]>> }
  | { readonly type: "ended" };

/** A line of a build's stream. */
export interface Changes {
  readonly sequence: number;
  /** The coordinator's clock, since the browser's may differ. */
  readonly now: number;
  readonly changes: readonly Change[];
}

export function runKey({ id, setscene, agent }: RunName): string {
  return JSON.stringify([id, setscene, agent]);
}
