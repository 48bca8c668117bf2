import { existsSync } from "node:fs";
import { resolve } from "node:path";
import type { DataStore } from "../../engine/datastore/datastore.ts";
import { UserError } from "../../engine/errors.ts";
import { loadConfiguration } from "../../engine/load-configuration.ts";
import { taskName } from "../../engine/plan/targets.ts";
import { Session } from "../../engine/session.ts";
import { currentInvocation } from "../build/invocation.ts";
import { printable } from "../terminal/printable.ts";
import { openReporter } from "../terminal/reporter.ts";

export interface SignatureRequest {
  readonly files: readonly string[];
  /** A recipe and a task, whose latest files are meant. */
  readonly task?: readonly string[];
  /** With `task`: the two hashes to compare. */
  readonly signature?: readonly string[];
  readonly dump?: boolean;
  readonly color?: boolean;
  readonly debug?: boolean;
}

function validate({ files, task, signature }: SignatureRequest): void {
  if (task && task.length !== 2) throw new UserError("-t/--task takes a recipe and a task");
  if (signature && signature.length !== 2) throw new UserError("-s/--signature takes two hashes");
  if (signature && !task) throw new UserError("-s/--signature needs -t/--task to say whose hashes these are");
  if (!task && files.length === 0) throw new UserError("Name a signature file, or choose a task with -t/--task");
}

function describe(session: Session, d: DataStore | null, request: SignatureRequest): readonly string[] {
  const { python } = session;
  const [pn, task = ""] = request.task ?? [];
  const files = pn
    ? python
        .call("bakehouse.signatures.search:files_of_task", d, pn, taskName(task), request.signature ?? null)
        .slice(-2)
    : request.files.map((file) => resolve(file));
  session.log({ level: "debug", debugLevel: 1, message: `Signature files: ${files.join(", ")}` });
  const [first = "", second] = files;
  if (request.dump || (!pn && files.length === 1)) {
    return python.call("bakehouse.signatures.listing:dump_sigfile", pn ? (second ?? first) : first);
  }
  if (second === undefined) {
    throw new UserError(`Nothing to compare: ${pn} ${task} has only one signature file`);
  }
  return python.call("bakehouse.signatures.search:compare_deeply", d, first, second, request.color ?? false);
}

/** Prints one signature file, or the differences between two. Files that are named need no build directory. */
export async function showSignatures(request: SignatureRequest): Promise<void> {
  validate(request);
  const reporter = await openReporter({ noProgress: true, quiet: request.debug ? 0 : 1, debug: request.debug ? 1 : 0 });
  const inBuildDirectory = Boolean(process.env.BBPATH) || existsSync("conf/bblayers.conf");
  const searches = request.task || (request.files.length > 1 && inBuildDirectory);
  const configuration = searches ? loadConfiguration(currentInvocation(), { log: reporter.log }) : undefined;
  const session =
    configuration?.session ?? Session.start(reporter.log, { environment: { PATH: process.env.PATH ?? "" } });
  try {
    const text = describe(session, configuration?.data ?? null, request).join("\n");
    if (text) process.stdout.write(`${request.color || !process.stdout.isTTY ? text : printable(text)}\n`);
  } finally {
    session.close();
    process.exitCode = await reporter.close();
  }
}
