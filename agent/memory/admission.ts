/** What is set aside for a task that has never run. */
const UNKNOWN_TASK_BYTES = 256 * 1024 ** 2;
/** Before the kernel has to act. */
const EVICTION_SHARE = 0.95;
/** Where it would kill the agent too, the tasks must not get there between two measurements. */
const SHARED_FATE_SHARE = 0.85;

export interface Demand {
  /** 0 if unknown. */
  readonly expectedBytes: number;
  /** No other task may run beside it. */
  readonly alone: boolean;
  /** Called when the tasks together use more than there is, and this one uses the most. */
  evict(): void;
}

export class Claim {
  usedBytes = 0;
  peakBytes = 0;
  /** Another task ran beside it at some time. */
  hadCompany = false;
  evicted = false;

  constructor(readonly demand: Demand) {}

  get reservedBytes(): number {
    return Math.max(this.demand.expectedBytes || UNKNOWN_TASK_BYTES, this.usedBytes);
  }

  observe(bytes: number): void {
    this.usedBytes = bytes;
    this.peakBytes = Math.max(this.peakBytes, bytes);
  }
}

/** Starts tasks in the order of their coming, each when the memory for it is free. One may always run. */
export class Admission {
  private readonly running = new Set<Claim>();
  private readonly waiting = new Map<Claim, () => void>();
  /** What the sandboxes use apart from their tasks. */
  private readonly overheads = new Map<unknown, number>();

  /** `groupBytes` measures the agent's container, where the kernel would kill all of that. */
  constructor(
    readonly limitBytes: number,
    private readonly ownBytes: () => number = process.memoryUsage.rss,
    private readonly groupBytes?: () => number,
  ) {}

  private get usableBytes(): number {
    return this.limitBytes * (this.groupBytes ? SHARED_FATE_SHARE : EVICTION_SHARE);
  }

  get waitingTasks(): number {
    return this.waiting.size;
  }

  admit(demand: Demand, signal: AbortSignal): Promise<Claim> {
    signal.throwIfAborted();
    const claim = new Claim(demand);
    return new Promise((resolve, reject) => {
      const withdraw = () => {
        this.release(claim);
        reject(signal.reason);
      };
      signal.addEventListener("abort", withdraw);
      this.waiting.set(claim, () => {
        signal.removeEventListener("abort", withdraw);
        resolve(claim);
      });
      this.startWhatFits();
    });
  }

  release(claim: Claim): void {
    this.waiting.delete(claim);
    this.running.delete(claim);
    this.startWhatFits();
  }

  /** After a sandbox's claims have observed their use; 0 when it has gone. One that fills the agent is `evict`ed. */
  update(sandbox: unknown, overheadBytes: number, evict?: () => void): void {
    if (overheadBytes > 0) this.overheads.set(sandbox, overheadBytes);
    else this.overheads.delete(sandbox);
    const claims = [...this.running].sort((a, b) => b.usedBytes - a.usedBytes);
    const [largest] = claims;
    const isFull =
      Math.max(
        this.total((claim) => claim.usedBytes),
        this.groupBytes?.() ?? 0,
      ) > this.usableBytes;
    if (isFull && overheadBytes > this.limitBytes / 2 && evict) evict();
    else if (largest?.usedBytes && isFull && !claims.some(({ evicted }) => evicted)) {
      largest.evicted = true;
      largest.demand.evict();
    }
    this.startWhatFits();
  }

  private total(bytesOf: (claim: Claim) => number): number {
    return [...this.overheads.values(), ...[...this.running].map(bytesOf)].reduce((a, b) => a + b, this.ownBytes());
  }

  private fits(claim: Claim): boolean {
    if (this.running.size === 0) return true;
    if ([claim, ...this.running].some(({ demand }) => demand.alone)) return false;
    return this.total((other) => other.reservedBytes) + claim.reservedBytes <= this.usableBytes;
  }

  private startWhatFits(): void {
    for (const [claim, start] of this.waiting) {
      if (!this.fits(claim)) return;
      this.waiting.delete(claim);
      this.running.add(claim);
      if (this.running.size > 1) for (const each of this.running) each.hadCompany = true;
      start();
    }
  }
}
