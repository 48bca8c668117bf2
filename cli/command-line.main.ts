import { runProgram } from "./program.ts";

/** Node ends with 0 once nothing is left to wait for, even in the middle of a command. */
function failUnfinished(): void {
  process.stderr.write("ERROR: The command stopped before it had finished. This is a bug in Bakehouse.\n");
  process.exitCode = 1;
}

process.once("beforeExit", failUnfinished);
void runProgram(process.argv.slice(2)).then(() => process.off("beforeExit", failUnfinished));
