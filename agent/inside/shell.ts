import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync } from "node:fs";
import { constants } from "node:os";
import { createInterface } from "node:readline";
import { Duplex, PassThrough, type Readable } from "node:stream";
import pLimit from "p-limit";
import { pythonCommand } from "../../engine/python/interpreter.ts";
import type { TaskScene } from "../../engine/run/contracts.ts";
import { type FromShell, type ShellSetup, shellLine, type ToShell } from "../../proto/shell.ts";

/** Node cannot make a terminal. */
const ON_TERMINAL = `import os, pty, sys
rows, columns, *command = sys.argv[1:]
sized = ["/bin/sh", "-c", 'PATH=/usr/bin:/bin stty rows "$0" cols "$1"; shift; exec "$@"', rows, columns, *command]
code = os.waitstatus_to_exitcode(pty.spawn(sized))
sys.exit(code if code >= 0 else 128 - code)`;
const CANNOT_RUN = 127;

function spawnCommand({ command, terminal, writable, folder, environment }: ShellSetup & TaskScene) {
  const words = command.length > 0 ? command : existsSync("/bin/bash") ? ["/bin/bash", "--norc"] : ["/bin/sh"];
  const env = {
    ...environment,
    // OpenEmbedded gives its tasks only the host's tools that it has listed.
    PATH: [environment.PATH, process.env.PATH].filter(Boolean).join(":"),
    ...(terminal && { TERM: terminal.name }),
    ...(!writable && { TMPDIR: "/dev/shm" }),
  };
  const size = terminal && [terminal.rows, terminal.columns].map(String);
  const [program = "", ...args] = size ? [pythonCommand(), "-Ic", ON_TERMINAL, ...size, ...words] : words;
  return spawn(program, args, { cwd: existsSync(folder) ? folder : "/", env });
}

/** Runs the user's command where a task has failed. The stream is as in proto/shell.ts. */
export function startShell(setup: ShellSetup & TaskScene): Duplex {
  const [requests, answers] = [new PassThrough(), new PassThrough()];
  const say = (message: FromShell) => answers.write(shellLine(message));
  const child = spawnCommand(setup);
  const inTurn = pLimit(1);
  let taken = () => {};
  const sayAndWait = (message: FromShell) =>
    inTurn(() => {
      say(message);
      return new Promise<void>((resolve) => {
        taken = resolve;
      });
    });
  const pass = async (stream: Readable, wrap: (text: string) => FromShell) => {
    for await (const chunk of stream) await sayAndWait(wrap(chunk.toString("base64")));
  };

  child.stdin.on("error", () => {});
  createInterface({ input: requests }).on("line", (line) => {
    const message: ToShell = JSON.parse(line);
    if ("taken" in message) taken();
    else if ("endOfInput" in message) child.stdin.end();
    else child.stdin.write(Buffer.from(message.input, "base64"), () => say({ taken: true }));
  });
  const outputs = [pass(child.stdout, (output) => ({ output })), pass(child.stderr, (errors) => ({ errors }))];
  Promise.all([once(child, "exit"), ...outputs]).then(
    ([[code, signal]]) => say({ exitCode: code ?? 128 + constants.signals[signal as NodeJS.Signals] }),
    async (error: Error) => {
      await sayAndWait({ errors: Buffer.from(`${error.message}\n`).toString("base64") });
      say({ exitCode: CANNOT_RUN });
    },
  );
  return Duplex.from({ readable: answers, writable: requests });
}
