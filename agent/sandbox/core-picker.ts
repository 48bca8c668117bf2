import { randomInt } from "node:crypto";
import { readFileSync } from "node:fs";

function allowedCores(): number[] {
  const allowed = /^Cpus_allowed_list:\s*(.*)/m.exec(readFileSync("/proc/self/status", "utf8"))?.[1] ?? "0";
  return allowed.split(",").flatMap((range) => {
    const [first = 0, last = first] = range.split("-").map(Number);
    return Array.from({ length: last - first + 1 }, (_, index) => first + index);
  });
}

/** Gives each sandbox the cores that the fewest others have. */
export class CorePicker {
  private readonly users: Map<number, number>;

  /** The agents of one machine begin at different places. */
  constructor(cores = allowedCores(), start = randomInt(cores.length)) {
    this.users = new Map([...cores.slice(start), ...cores.slice(0, start)].map((core) => [core, 0]));
  }

  take(count: number): number[] {
    const leastUsed = [...this.users].sort(([, a], [, b]) => a - b).slice(0, count);
    for (const [core, users] of leastUsed) this.users.set(core, users + 1);
    return leastUsed.map(([core]) => core);
  }

  release(cores: readonly number[]): void {
    for (const core of cores) this.users.set(core, (this.users.get(core) ?? 1) - 1);
  }
}
