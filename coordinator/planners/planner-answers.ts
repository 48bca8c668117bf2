// A planner runs a team's own code, and its plan drives a scheduler in the process that all teams share.
import { z } from "zod";
import type { BuildPlan } from "../../engine/drive/planner.ts";
import { UserError } from "../../engine/errors.ts";
import type { RunnerJob } from "../../engine/run/contracts.ts";

const text = z.string();
const index = z.uint32();

const task = z.object({
  id: text,
  recipeId: text,
  recipe: text,
  task: text,
  hash: text,
  unihash: text,
  dependencies: z.array(index),
  hardDependencies: z.array(index).optional(),
  restoredWith: z.array(index).optional(),
  twin: index.optional(),
  sharesStampWith: index.optional(),
  labels: z.array(text).optional(),
});

const startFile = z.object({ path: text.max(4096), content: text.optional() });
/** They go into the journal. */
const MOST_START_FILE_BYTES = 800 * 1024;
const startFiles = z
  .array(startFile)
  .refine(
    (files) => JSON.stringify(files.filter(({ content }) => content !== undefined)).length < MOST_START_FILE_BYTES,
  );

const plan = z
  .object({
    tasks: z.array(task),
    heartbeat: z.number(),
    runnerSetup: z.object({ startFiles: startFiles.optional() }).optional(),
  })
  .refine(({ tasks }) =>
    tasks.every(({ dependencies, hardDependencies = [], restoredWith = [], twin = 0, sharesStampWith = 0 }, own) => {
      const others = [...hardDependencies, ...restoredWith, twin, sharesStampWith];
      return dependencies.every((below) => below < own) && others.every((other) => other < tasks.length);
    }),
  );

const run = z.object({
  id: text,
  recipe: text,
  task: text,
  hash: text,
  setscene: z.boolean(),
  agent: text,
  pf: text.optional(),
});

const job = z.object({ unihash: text, run });

function checked<T>(shape: z.ZodType, what: string): (answer: T) => T {
  return (answer) => {
    const [issue] = shape.safeParse(answer).error?.issues ?? [];
    if (issue) throw new UserError(`The planner's ${what} is malformed at /${issue.path.join("/")}: ${issue.message}`);
    return answer;
  };
}

export const checkedPlan = checked<BuildPlan>(plan, "plan");
export const checkedJob = checked<RunnerJob>(job, "job");
