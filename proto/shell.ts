// Between the coordinator and a shell in a sandbox: one JSON value a line, with bytes in Base64. Each side sends
// bytes only once the other has taken its last, so that a slow reader fills nobody's memory.
import type { ShellStart } from "./generated/bakehouse/v1/builds.ts";

export type ShellSetup = Pick<ShellStart, "taskId" | "command" | "terminal" | "writable">;

export type ToShell = { readonly input: string } | { readonly endOfInput: true } | { readonly taken: true };

export type FromShell =
  { readonly output: string } | { readonly errors: string } | { readonly exitCode: number } | { readonly taken: true };

export const shellLine = (message: ToShell | FromShell): Buffer => Buffer.from(`${JSON.stringify(message)}\n`);
