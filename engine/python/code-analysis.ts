import type { Session } from "../session.ts";
import { shellCommands } from "../syntax/shell-commands.ts";

/** What a piece of Python names, found without running it. */
export interface CodeAnalysis {
  readonly references: readonly string[];
  readonly execs: readonly string[];
  /** For each variable given to `bb.utils.contains` and its kin, the items asked about. */
  readonly contains: Readonly<Record<string, readonly string[]>>;
}

const mostAnalyses = 20_000;
const mostScripts = 2000;

/** Remembers Python's answers: most functions are the same in every recipe. */
export class CodeAnalyses {
  private readonly bySource = new Map<string, CodeAnalysis>();
  private readonly byScript = new Map<string, ReadonlySet<string>>();

  constructor(private readonly session: Session) {}

  of(source: string, file = "", line = 0): CodeAnalysis {
    let analysis = this.bySource.get(source);
    if (!analysis) {
      const { python, remembered } = this.session;
      const analyse = (): CodeAnalysis =>
        python.call("bakehouse.code_analysis:analyse", source, file, line) as CodeAnalysis;
      analysis = remembered.recall(source, analyse);
      if (this.bySource.size >= mostAnalyses) this.bySource.clear();
      this.bySource.set(source, analysis);
    }
    return analysis;
  }

  /** The commands that a shell function runs. */
  commandsOf(script: string): ReadonlySet<string> {
    let commands = this.byScript.get(script);
    if (!commands) {
      commands = shellCommands(script, this.session.dialect);
      if (this.byScript.size >= mostScripts) this.byScript.clear();
      this.byScript.set(script, commands);
    }
    return commands;
  }
}
