import { setTimeout as delay } from "node:timers/promises";
import type { Logger } from "../telemetry/logger.ts";
import type { KeyValues } from "./state/state.ts";
import { fromStored, toStored } from "./stored-json.ts";

export const LEASE_KEY = "farm/leader";
export const LONGEST_RENEWAL_MILLISECONDS = 1_000;

export interface Replica {
  /** New for each run of a coordinator. */
  readonly id: string;
  /** Where other replicas reach its gRPC listener. */
  readonly address: string;
}

export interface LeadershipOptions {
  readonly values: KeyValues;
  readonly self: Replica;
  readonly leaseMilliseconds: number;
  /** No other replica can have this state open, so a lease found in it is that of a dead one. */
  readonly alone: boolean;
  readonly logger: Logger;
  /** Called when the leader changes; with nothing while none is known. */
  readonly onChange: (leader: Replica | undefined) => void;
}

/**
 * Elects the replica that runs the builds. The leader rewrites one key, and another takes it when it has seen the same
 * revision for a whole lease. Each measures with its own clock, so clocks need not agree.
 */
export class Leadership {
  leader: Replica | undefined;
  /** Why the lease could not be read or written at the last try. */
  trouble: unknown;
  private held: number | undefined;
  private seen = { revision: -1, time: 0 };
  private readonly stop = new AbortController();
  private running: Promise<void> | undefined;

  constructor(private readonly options: LeadershipOptions) {}

  async start(): Promise<void> {
    await this.step();
    this.running = this.run();
  }

  /** Gives the lease up, so that another replica need not wait for it to end. */
  async close(): Promise<void> {
    this.stop.abort();
    const release = async () => {
      await this.running;
      if (this.held !== undefined) await this.options.values.delete(LEASE_KEY, this.held);
    };
    await Promise.race([release().catch(() => {}), delay(2_000, undefined, { ref: false })]);
  }

  /** For a leader that finds that it cannot go on. The next election may choose it again. */
  resign(): void {
    this.held = undefined;
    this.announce(undefined);
  }

  private async run(): Promise<void> {
    const { leaseMilliseconds, logger } = this.options;
    for (;;) {
      await delay(Math.min(LONGEST_RENEWAL_MILLISECONDS, leaseMilliseconds / 5), undefined, {
        signal: this.stop.signal,
      }).catch(() => {});
      if (this.stop.signal.aborted) return;
      // A leader cut off from the state must let its agents go to one that is not.
      const cutOff = setTimeout(() => this.announce(undefined), 2 * leaseMilliseconds).unref();
      const trouble = await this.step().catch((error) => error);
      if (trouble && String(trouble) !== String(this.trouble)) logger.warn({ err: trouble }, "cannot keep the lease");
      this.trouble = trouble;
      clearTimeout(cutOff);
    }
  }

  private async step(): Promise<void> {
    const { values, self, leaseMilliseconds, alone } = this.options;
    if (this.held !== undefined) this.held = await values.update(LEASE_KEY, toStored(self), this.held);
    if (this.held !== undefined) return this.announce(self);

    const asked = performance.now();
    const entry = await values.get(LEASE_KEY);
    const now = performance.now();
    // While the state was out of reach, the leader could not renew either.
    const interrupted = now - asked > leaseMilliseconds / 2;
    if (entry && (entry.revision !== this.seen.revision || interrupted))
      this.seen = { revision: entry.revision, time: now };
    const holder = entry && fromStored<Replica>(entry.value, "The leader's lease");
    if (!entry) this.held = await values.create(LEASE_KEY, toStored(self));
    else if (alone || holder?.id === self.id || now - this.seen.time > leaseMilliseconds) {
      this.held = await values.update(LEASE_KEY, toStored(self), entry.revision);
    }
    this.announce(this.held !== undefined ? self : holder?.id === self.id ? undefined : holder);
  }

  private announce(leader: Replica | undefined): void {
    if (leader?.id === this.leader?.id || this.stop.signal.aborted) return;
    this.leader = leader;
    this.options.onChange(leader);
  }
}
