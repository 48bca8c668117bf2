import type { DataStore } from "../datastore/datastore.ts";
import type { Value } from "../datastore/value.ts";
import { UserError } from "../errors.ts";
import type { Session } from "../session.ts";
import type { CodeAnalysis } from "./code-analysis.ts";
import { datastoreReads } from "./datastore-reads.ts";
import { everyName } from "./definitions.ts";
import { isSame, type Outcome, type Read, ReadTrace } from "./read-trace.ts";

/** A pure expression's past runs as a tree: what it read next, given the answers so far, down to its result. */
type Step = string | (Read & { readonly next: Map<unknown, Step> });

/** That an expression is pure, for as long as the names that it uses keep their meaning. See purity.py. */
interface Proof {
  /** Each with the source of the `def` that it stood for, if any. */
  readonly names: ReadonlyMap<string, string | undefined>;
  /** The last generation of the definitions in which it was seen to hold. */
  generation?: object;
  past?: Step;
}

const mostBranches = 256;
const mostExpressions = 20_000;

/** The source between `${@` and `}`. CPython runs it; one that is proved pure is not run again for the same inputs. */
export class InlineExpression {
  private proof: Proof | undefined;
  private runs = 0;
  private isUnprovable = false;
  private analysed: CodeAnalysis | undefined;

  constructor(
    private readonly session: Session,
    readonly source: string,
  ) {}

  analysis(): CodeAnalysis {
    this.analysed ??= this.session.analyses.of(this.source);
    return this.analysed;
  }

  variables(): string[] {
    const { references, contains } = this.analysis();
    return [...references, ...Object.keys(contains)];
  }

  /** The result as text, or undefined if the source ends inside a string. */
  evaluate(d: DataStore): string | undefined {
    const { timer } = this.session.expressions;
    return timer ? timer(this.source, () => this.resultFor(d)) : this.resultFor(d);
  }

  private resultFor(d: DataStore): string | undefined {
    const { proof } = this;
    if (proof && this.holds(proof)) return this.recall(d, proof);
    d.reader.cache.markVolatile();
    const result = this.run(d, "bakehouse.inline_code:evaluate", undefined);
    // Not before the second run: many expressions have only one, and a proof costs more than that.
    if (++this.runs > 1) this.prove();
    return result;
  }

  /** Follows the past runs for as long as the answers are the same, and leaves the rest to Python. */
  private recall(d: DataStore, proof: Proof): string | undefined {
    const made: Outcome[] = [];
    let step = proof.past;
    try {
      while (typeof step === "object") {
        const read = datastoreReads[step.operation] as (d: DataStore, ...args: readonly unknown[]) => Value;
        const answer = read(d, ...step.args);
        made.push({ read: step, answer });
        step = step.next.get(answer);
      }
    } catch (error) {
      if (!(error instanceof UserError)) throw error;
      // The expression may catch it.
      made.push({ read: step as Read, error });
      step = undefined;
    }
    // A read can run other Python, which can change what a name means.
    const holds = this.holds(proof);
    if (step !== undefined && holds) return step;
    const trace = new ReadTrace(this.session.python.wire.numberOf(d), holds ? made : []);
    let isRemembered = false;
    try {
      const result = this.run(d, "bakehouse.inline_code:evaluate_pure", trace);
      isRemembered = trace.repeatable && this.holds(proof);
      if (isRemembered && result !== undefined) proof.past = withRun(proof.past, trace.reads, result);
      return result;
    } finally {
      if (!isRemembered) d.reader.cache.markVolatile();
    }
  }

  private run(d: DataStore, target: `bakehouse.inline_code:evaluate${"" | "_pure"}`, trace: ReadTrace | undefined) {
    const link = this.session.python;
    const outer = link.trace;
    link.trace = trace;
    try {
      return link.call(target, this.source, link.wire.numberOf(d)) ?? undefined;
    } finally {
      link.trace = outer;
    }
  }

  private prove(): void {
    const { python, takesShortcuts, expressions } = this.session;
    const { definitions } = python;
    if (this.isUnprovable || !takesShortcuts || !definitions.trusts(everyName)) return;
    const names = python.call("bakehouse.inline_code:prove", this.source);
    this.isUnprovable = !names?.every((name) => definitions.trusts(name));
    if (!names || this.isUnprovable) return;
    this.proof = { names: new Map([everyName, ...names].map((name) => [name, definitions.sourceOf(name)])) };
    for (const name of this.proof.names.keys()) expressions.reliedOn.add(name);
  }

  private holds(proof: Proof): boolean {
    const { definitions } = this.session.python;
    if (proof.generation === definitions.generation) return true;
    for (const [name, source] of proof.names) {
      if (definitions.sourceOf(name) !== source || !definitions.trusts(name)) return false;
    }
    proof.generation = definitions.generation;
    return true;
  }
}

function withRun(root: Step | undefined, reads: ReadTrace["reads"], result: string): Step {
  const top = new Map<unknown, Step>(root === undefined ? [] : [[null, root]]);
  let [branches, key]: [Map<unknown, Step>, unknown] = [top, null];
  for (const { operation, args, answer } of reads) {
    let step = branches.get(key);
    if (typeof step !== "object" || !isSame(step, operation, args)) {
      step = { operation, args, next: new Map() };
      branches.set(key, step);
    }
    if (step.next.size >= mostBranches) step.next.clear();
    [branches, key] = [step.next, answer];
  }
  branches.set(key, result);
  return top.get(null) as Step;
}

/** The inline expressions of a session, one object for each source. */
export class InlineExpressions {
  /** Wraps each evaluation, for `-P`. */
  timer: (<T>(source: string, evaluate: () => T) => T) | undefined;
  /** The names that any proof uses. */
  readonly reliedOn = new Set<string>();
  private changes = 0;
  private readonly bySource = new Map<string, InlineExpression>();

  constructor(private readonly session: Session) {}

  find(source: string): InlineExpression {
    let expression = this.bySource.get(source);
    if (!expression) {
      if (this.bySource.size >= mostExpressions) this.bySource.clear();
      expression = new InlineExpression(this.session, source);
      this.bySource.set(source, expression);
    }
    return expression;
  }

  nameChanged(name: string): void {
    if (this.reliedOn.has(name)) this.changes++;
  }

  /** Where this has grown, a datastore's next write drops all its expanded values. Without shortcuts it always has. */
  epoch(): number {
    return this.session.takesShortcuts ? this.changes : ++this.changes;
  }
}
