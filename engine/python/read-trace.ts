import { datastoreReads } from "./datastore-reads.ts";

export interface Read {
  readonly operation: keyof typeof datastoreReads;
  readonly args: readonly unknown[];
}

/** A read with what it gave, or threw. */
export type Outcome = { readonly read: Read } & ({ readonly answer: unknown } | { readonly error: unknown });

/** The reads of one run of a pure expression. Anything else that it asks of the engine makes the run unrepeatable. */
export class ReadTrace {
  readonly reads: (Read & { readonly answer: unknown })[] = [];
  repeatable = true;

  constructor(
    private readonly storeNumber: number,
    /** Of the run's first reads, which were made already. Making them again could run other Python twice. */
    private readonly made: Outcome[],
  ) {}

  observe(operation: string, [storeNumber, ...args]: unknown[], perform: () => unknown): unknown {
    if (operation === "link.release") return perform();
    const isRead = operation in datastoreReads && storeNumber === this.storeNumber;
    const repeatable = this.repeatable && isRead;
    // Stays false if the read throws.
    this.repeatable = false;
    const made = isRead && isSame(this.made[0]?.read, operation, args) ? this.made.shift() : undefined;
    if (made && "error" in made) throw made.error;
    const answer = made ? made.answer : perform();
    this.repeatable = repeatable && isScalar(answer) && args.every(isScalar);
    if (this.repeatable) this.reads.push({ operation: operation as Read["operation"], args, answer });
    return answer;
  }
}

export function isSame(read: Read | undefined, operation: string, args: readonly unknown[]): boolean {
  return read?.operation === operation && read.args.every((item, index) => item === args[index]);
}

function isScalar(value: unknown): boolean {
  return value === null || typeof value !== "object";
}
