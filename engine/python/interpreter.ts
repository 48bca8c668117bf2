import { spawn } from "node:child_process";
import type { Socket } from "node:net";
import { UserError } from "../errors.ts";
import { pythonLibrary } from "../installation.ts";
import { SocketTransport, type Transport } from "./transport.ts";

export interface InterpreterOptions {
  /** Words in front of the interpreter's name, such as pseudo's. */
  readonly prefix?: readonly string[];
  /** `os.environ`; by default that of this process. */
  readonly environment?: Readonly<Record<string, string>>;
  readonly cwd?: string;
  /** What Python gets as standard input, output and error; by default nothing, and our standard error twice. */
  readonly stdio?: readonly ["ignore" | number, "ignore" | number, "ignore" | number];
}

export function pythonCommand(): string {
  return process.env.BAKEHOUSE_PYTHON || "python3";
}

/** Python source that puts our library first on the path, in place of the current folder. */
export const libraryBootstrap = `import sys; sys.path[:] = [${JSON.stringify(pythonLibrary)}] + [p for p in sys.path if p]`;

/** Global, since one bundle starts it and another takes it. */
const shared = globalThis as { sparePython?: { readonly key: string; readonly socket: Socket } };

function keyOf({ prefix, environment, cwd, stdio }: InterpreterOptions): string {
  return JSON.stringify([prefix, environment, cwd, stdio]);
}

/** Starts a Python for the next `startPython` with these options to take. */
export function startSparePython(options: InterpreterOptions): void {
  shared.sparePython = { key: keyOf(options), socket: spawnPython(options).on("error", () => {}) };
}

/** Starts CPython with its end of the link on descriptor 3. It ends when the link closes. */
export function startPython(options: InterpreterOptions): Transport {
  const spare = shared.sparePython?.key === keyOf(options) ? shared.sparePython.socket : undefined;
  if (spare) shared.sparePython = undefined;
  const command = options.prefix?.[0] ?? pythonCommand();
  return new SocketTransport(spare ?? spawnPython(options), `${command} ended unexpectedly`);
}

function spawnPython(options: InterpreterOptions): Socket {
  const program = `${libraryBootstrap}; from bakehouse.link import serve; serve(3)`;
  const [command, ...args] = [...(options.prefix ?? []), pythonCommand(), "-X", "utf8", "-c", program];
  const child = spawn(command as string, args, {
    cwd: options.cwd,
    env: options.environment,
    stdio: [...(options.stdio ?? ["ignore", 2, 2]), "pipe"],
  });
  // A failure to start is reported below; without a listener Node would raise it a second time.
  child.on("error", () => {});
  if (child.pid === undefined) {
    throw new UserError(`Cannot run ${command}. Install Python 3.9 or later, or name it in BAKEHOUSE_PYTHON.`);
  }
  const socket = child.stdio[3] as Socket;
  child.unref();
  return socket.unref();
}
