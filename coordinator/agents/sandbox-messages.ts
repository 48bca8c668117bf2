// A sandbox runs a team's own code, so what comes out of it is checked before the journal or the API sees it.

import { z } from "zod";
import type { FromShell } from "../../proto/shell.ts";

const level = z.enum(["debug", "verbose", "note", "plain", "verbnote", "warning", "error", "fatal"]);

const event = z.discriminatedUnion("type", [
  z.object({
    type: z.literal("log"),
    record: z.object({
      level,
      message: z.string(),
      logger: z.string().optional(),
      debugLevel: z.uint32().optional(),
      once: z.boolean().optional(),
    }),
  }),
  z.object({ type: z.literal("progress"), phase: z.string(), done: z.number(), total: z.number() }),
  z.object({ type: z.literal("task-output"), text: z.string() }),
  z.object({ type: z.literal("task-progress"), percent: z.number(), rate: z.string().optional() }),
  z.object({ type: z.literal("exec-tty") }),
]);

const result = z.object({
  succeeded: z.boolean(),
  exitCode: z.int32().optional(),
  unihash: z
    .string()
    .regex(/^[\w-]{1,128}$/)
    .optional(),
  logFile: z.string().optional(),
  logTail: z.string().optional(),
});

const fromShell = z.union([
  z.object({ output: z.string() }),
  z.object({ errors: z.string() }),
  z.object({ exitCode: z.int32() }),
  z.object({ taken: z.literal(true) }),
]);

export type SandboxEvent = z.infer<typeof event>;
export type SandboxResult = z.infer<typeof result>;

export function parseJson(bytes: Buffer): unknown {
  try {
    return JSON.parse(bytes.toString());
  } catch {
    return undefined;
  }
}

/** Leaves out whatever is not an event. */
export function sandboxEvents(values: unknown): SandboxEvent[] {
  return Array.isArray(values) ? values.flatMap((value) => event.safeParse(value).data ?? []) : [];
}

export function sandboxResult(value: unknown): SandboxResult | undefined {
  return result.safeParse(value).data;
}

export function shellMessage(value: unknown): FromShell | undefined {
  return fromShell.safeParse(value).data;
}
