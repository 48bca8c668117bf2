import { createInterface } from "node:readline";
import type { Readable } from "node:stream";
import type { BuildEvent } from "../../contracts.ts";
import type { Planner } from "../../drive/planner.ts";
import { describeError, isHandled } from "../../errors.ts";
import type { PlannerAnswer, PlannerCall } from "./planner-wire.ts";

/** Answers calls in their order, until `input` ends. */
export async function servePlanner(
  planner: Planner,
  input: Readable,
  output: { write(line: string): unknown },
): Promise<void> {
  const send = (answer: PlannerAnswer) => void output.write(`${JSON.stringify(answer)}\n`);
  const events = (event: BuildEvent) => send({ event });
  for await (const line of createInterface({ input, crlfDelay: Infinity })) {
    const { id, method, args }: PlannerCall = JSON.parse(line);
    try {
      send({ id, result: await Reflect.apply(planner[method], planner, method === "plan" ? [...args, events] : args) });
    } catch (error) {
      send({ id, error: describeError(error), handled: isHandled(error) });
    }
  }
}
