import { Command, CommanderError } from "commander";
import { describeError, isHandled } from "../engine/errors.ts";
import manifest from "../package.json" with { type: "json" };
import { expandAbbreviations } from "./abbreviations.ts";
import { commands } from "./commands.ts";
import { applyFarmFile } from "./farm-file.ts";
import { printable } from "./terminal/printable.ts";

/** What BitBake exits with after a wrong command line. */
const USAGE_EXIT_CODE = 2;

async function createProgram(args: readonly string[]): Promise<Command> {
  const program = new Command("bakehouse")
    .description("BitBake as a distributed build farm")
    .version(manifest.version)
    .enablePositionalOptions()
    .exitOverride();
  const chosen = args[0] === "help" ? args[1] : args[0];
  for (const [name, [summary, load]] of Object.entries(commands)) {
    const command = program.command(name).summary(summary).description(summary);
    if (name === chosen) (await load()).defineCommand(command);
  }
  return program;
}

function isFarmClient(command: Command): boolean {
  if (command.name() === "agent") return false;
  return command.options.some(({ long }) => long === "--farm") || command.commands.some(isFarmClient);
}

/** A reader such as `head` may stop early. A build goes on without it. */
function ignoreClosedPipe(error: NodeJS.ErrnoException): void {
  if (error.code === "EPIPE" || error.code === "EIO") return;
  process.stderr.write(`ERROR: Cannot write the output: ${error.message}\n`);
  process.exit(1);
}

export async function runProgram(args: readonly string[]): Promise<void> {
  for (const stream of [process.stdout, process.stderr]) stream.on("error", ignoreClosedPipe);
  try {
    const program = await createProgram(args);
    const command = program.commands.find((candidate) => candidate.name() === args[0]);
    const words = command ? expandAbbreviations(args, command) : args;
    if (command && isFarmClient(command)) applyFarmFile(words);
    await program.parseAsync(words, { from: "user" });
  } catch (error) {
    if (error instanceof CommanderError) {
      process.exitCode = error.exitCode === 0 ? 0 : USAGE_EXIT_CODE;
      return;
    }
    if (!isHandled(error)) process.stderr.write(`ERROR: ${printable(describeError(error))}\n`);
    process.exitCode = 1;
  }
}
