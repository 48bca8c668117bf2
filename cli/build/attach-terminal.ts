import { spawn } from "node:child_process";
import { setTimeout } from "node:timers/promises";
import type { BuildEvent } from "../../engine/contracts.ts";
import type { Reporter } from "../terminal/reporter.ts";

type TerminalRequest = Extract<BuildEvent, { type: "exec-tty" }>;

function succeeds(program: string): Promise<boolean> {
  return new Promise((resolve) => {
    spawn(program, { shell: true, stdio: "inherit" })
      .on("error", () => resolve(false))
      .on("close", (code) => resolve(code === 0));
  });
}

async function attach({ program, delay, retries }: TerminalRequest): Promise<boolean> {
  for (let attempt = 0; attempt < retries; attempt++) {
    if (await succeeds(program)) return true;
    await setTimeout(delay * 1000);
  }
  return false;
}

/**
 * Gives the terminal to the tmux or screen session that `devshell` or `menuconfig` has started. Only for local
 * builds: a farm must never choose a program for the client to run.
 */
export async function attachTerminal(request: TerminalRequest, reporter: Reporter): Promise<void> {
  reporter.footer.pause(true);
  const attached = process.stdin.isTTY && process.stdout.isTTY && (await attach(request));
  reporter.footer.pause(false);
  if (!attached) reporter.log({ level: "warning", message: request.message });
}
