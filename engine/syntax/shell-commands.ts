import { MAX_SHELL_NESTING, ShellSyntaxError, substitutions } from "./shell-quoting.ts";
import { type Token, type TokenKind, tokenize } from "./shell-tokens.ts";

/** The part of a dialect that the scan obeys. */
export interface ShellRules {
  readonly shellScansQuotedSubstitutions: boolean;
}

const REDIRECTIONS: TokenKind[] = ["descriptor", "redirection", "here-document"];
const COMPOUNDS: TokenKind[] = ["{", "(", "if", "for", "while", "until", "case"];
const STARTS_REDIRECTION = new Set(REDIRECTIONS);
const STARTS_COMPOUND = new Set(COMPOUNDS);
const STARTS_PIPELINE = new Set<TokenKind>(["word", "last assignment", "!", ...REDIRECTIONS, ...COMPOUNDS]);
/** BitBake takes only some of the reserved words as arguments. */
const ARGUMENTS = new Set<TokenKind>([
  "word",
  "last assignment",
  "if",
  "then",
  "fi",
  "for",
  "until",
  "do",
  "done",
  "!",
]);

interface Findings {
  readonly rules: ShellRules;
  readonly commands: Set<string>;
  readonly definitions: string[];
}

/** Follows the grammar that BitBake accepts and notes command names on the way; no tree is built. */
class ScriptScan {
  private readonly tokens: Token[];
  private index = 0;
  private next: Token;

  constructor(
    private readonly script: string,
    private readonly findings: Findings,
    private depth: number,
  ) {
    this.tokens = tokenize(script);
    this.next = this.tokens[0] as Token;
  }

  run(): void {
    this.skipNewlines();
    // At the top, and only there, a command may follow another with nothing between them.
    while (this.next.kind !== "end") {
      this.pipelines();
      this.separator();
    }
  }

  private fail(reason = `unexpected ${this.next.text.trim() || "end of line"}`, at = this.next): never {
    throw new ShellSyntaxError(reason, this.script, at.position);
  }

  private take(): Token {
    const token = this.next;
    this.next = this.tokens[++this.index] as Token;
    return token;
  }

  private accept(kind: TokenKind): boolean {
    if (this.next.kind !== kind) return false;
    this.take();
    return true;
  }

  private expect(kind: TokenKind): void {
    if (!this.accept(kind)) this.fail(this.next.kind === "end" ? `${kind} is missing` : undefined);
  }

  private atWord(): boolean {
    return this.next.kind === "word" || this.next.kind === "fi";
  }

  private word(): Token {
    return this.atWord() ? this.take() : this.fail();
  }

  private skipNewlines(): boolean {
    const start = this.index;
    while (this.next.kind === "newline") this.take();
    return this.index > start;
  }

  private separator(): Token | undefined {
    const first = this.next;
    if (this.accept(";")) this.accept(";");
    else this.accept("&");
    this.skipNewlines();
    return this.next === first ? undefined : first;
  }

  private block(): void {
    this.skipNewlines();
    let separator: Token | undefined;
    do {
      this.pipelines();
      separator = this.separator();
    } while (separator && STARTS_PIPELINE.has(this.next.kind));
    if (separator?.kind === "&") this.fail("BitBake does not accept & at the end of a block", separator);
  }

  private pipelines(): void {
    this.accept("!");
    for (;;) {
      this.command();
      const piped = this.accept("|");
      if (!piped && !this.accept("&&") && !this.accept("||")) return;
      this.skipNewlines();
      if (!piped) this.accept("!");
    }
  }

  private command(): void {
    if (this.depth > MAX_SHELL_NESTING) this.fail(`over ${MAX_SHELL_NESTING} nested commands`);
    if (STARTS_COMPOUND.has(this.next.kind)) {
      this.compound();
      this.redirections();
    } else if (this.next.kind === "word" && this.tokens[this.index + 1]?.kind === "(") {
      this.findings.definitions.push(this.take().text);
      this.take();
      this.expect(")");
      this.skipNewlines();
      if (!STARTS_COMPOUND.has(this.next.kind)) this.fail();
      this.compound();
      if (this.redirections()) this.fail("BitBake does not accept a redirection after a function's body");
    } else {
      this.simpleCommand();
    }
  }

  private redirections(): boolean {
    const start = this.index;
    while (STARTS_REDIRECTION.has(this.next.kind)) {
      this.accept("descriptor");
      if (this.accept("here-document")) {
        if (!this.accept("word")) this.fail("BitBake does not accept an empty here-document");
      } else {
        this.expect("redirection");
        this.expect("word");
      }
    }
    return this.index > start;
  }

  private compound(): void {
    this.depth++;
    const { kind } = this.take();
    if (kind === "case") this.caseBranches();
    else if (kind === "if") this.ifBranches();
    else if (kind === "{" || kind === "(") {
      this.block();
      this.expect(kind === "{" ? "}" : ")");
    } else {
      if (kind === "for") this.forHeading();
      else this.block();
      this.expect("do");
      this.block();
      this.expect("done");
    }
    this.depth--;
  }

  private ifBranches(): void {
    do {
      this.block();
      this.expect("then");
      this.block();
    } while (this.accept("elif"));
    if (this.accept("else")) this.block();
    this.expect("fi");
  }

  private forHeading(): void {
    this.word();
    if (!this.accept("in")) this.fail('BitBake needs "in" on the line of "for NAME"');
    while (this.atWord()) this.scanSubstitutions(this.take());
    const ended = this.accept(";");
    if (!this.skipNewlines() && !ended) this.fail();
  }

  private caseBranches(): void {
    this.word();
    this.expect("in");
    this.skipNewlines();
    for (let more = true; more && this.next.kind !== "esac"; this.skipNewlines()) {
      const bracketed = this.accept("(");
      const pattern = this.word();
      while (this.accept("|")) this.word();
      this.expect(")");
      this.skipNewlines();
      if (STARTS_PIPELINE.has(this.next.kind)) this.block();
      more = this.accept(";;");
      // BitBake sees only a branch's first pattern, and none of a bracketed last branch without ";;".
      if (more || !bracketed) this.scanSubstitutions(pattern);
    }
    this.expect("esac");
  }

  private simpleCommand(): void {
    const redirected = this.redirections();
    const { kind } = this.next;
    if (kind !== "word" && kind !== "last assignment" && !(redirected && kind === "fi")) {
      if (!redirected) this.fail();
      return;
    }
    const words: Token[] = [];
    while (ARGUMENTS.has(this.next.kind)) {
      words.push(this.take());
      this.redirections();
    }

    const computed = this.scanSubstitutions(words[0] as Token);
    // The releases that look into quotes also pass over the word after a computed first one.
    const resume = computed && this.findings.rules.shellScansQuotedSubstitutions ? 2 : 1;
    for (let index = resume; index < words.length; index++) this.scanSubstitutions(words[index] as Token);
    if (computed) return;

    const name = words.find((word) => !word.text.includes("="))?.text;
    if (name === "eval")
      this.scanNested(
        words
          .slice(1)
          .map((word) => word.text)
          .join(" "),
      );
    else if (name !== undefined && !name.startsWith("$")) this.findings.commands.add(name);
  }

  /** Whether the word has any. */
  private scanSubstitutions(word: Token): boolean {
    if (!word.quoting) return false;
    const scripts = substitutions(word.text, this.findings.rules.shellScansQuotedSubstitutions);
    for (const script of scripts) this.scanNested(script);
    return scripts.length > 0;
  }

  private scanNested(script: string): void {
    new ScriptScan(script, this.findings, this.depth + 1).run();
  }
}

/**
 * The commands that a script runs, less the functions that it defines, exactly as BitBake finds them:
 * those that name a shell function of the recipe become dependencies of the task.
 */
export function shellCommands(script: string, rules: ShellRules): Set<string> {
  const findings: Findings = { rules, commands: new Set(), definitions: [] };
  new ScriptScan(script, findings, 0).run();
  for (const name of findings.definitions) findings.commands.delete(name);
  return findings.commands;
}
