import { type ChildProcess, spawn } from "node:child_process";
import { EventEmitter, once } from "node:events";
import { programPath } from "../../../engine/installation.ts";

export interface ProgramOptions {
  readonly cwd?: string;
  readonly env?: Record<string, string | undefined>;
  /** Another Node.js, and the program of another Bakehouse. */
  readonly node?: string;
  readonly program?: string;
}

/** One run of `bakehouse`. The kernel ends it if the test's process dies. */
export class Program {
  /** Both of its streams so far. */
  output = "";
  stdout = "";
  readonly exited: Promise<number | null>;
  readonly child: ChildProcess;
  private readonly news = new EventEmitter().setMaxListeners(0);
  private hasExited = false;

  constructor(args: readonly string[], options: ProgramOptions = {}) {
    const { cwd, env, node = process.execPath, program = programPath("bakehouse") } = options;
    const { PATH, HOME } = process.env;
    this.child = spawn("setpriv", ["--pdeathsig", "KILL", node, program, ...args], {
      cwd,
      env: { PATH, HOME, LC_ALL: "C.UTF-8", ...env },
      stdio: ["ignore", "pipe", "pipe"],
    });
    for (const stream of [this.child.stdout, this.child.stderr]) {
      stream.setEncoding("utf8").on("data", (text) => {
        this.output += text;
        if (stream === this.child.stdout) this.stdout += text;
        this.news.emit("news");
      });
    }
    this.exited = once(this.child, "close").then(([code]) => {
      this.hasExited = true;
      this.news.emit("news");
      return code;
    });
  }

  /** Waits for output that matches, after the first `from` characters. */
  async says(pattern: RegExp, from = 0): Promise<RegExpExecArray> {
    for (;;) {
      const match = pattern.exec(this.output.slice(from));
      if (match) return match;
      if (this.hasExited) throw new Error(`It ended without saying ${pattern}:\n${this.output}`);
      await once(this.news, "news");
    }
  }

  signal(name: NodeJS.Signals): void {
    this.child.kill(name);
  }

  /** An agent needs a second signal to stop without draining. */
  async stop(): Promise<void> {
    this.signal("SIGCONT");
    this.signal("SIGTERM");
    const again = setInterval(() => this.signal("SIGTERM"), 200);
    await this.exited;
    clearInterval(again);
  }
}
