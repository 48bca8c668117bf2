import type { CommandModule } from "./commands.ts";
import { runPython } from "./python-command.ts";

/** A command whose words, `--help` included, all go to a module of our Python library. */
export function pythonTool(module: string, ...first: string[]): CommandModule {
  return {
    defineCommand(command) {
      command
        .argument("[words...]")
        .helpOption(false)
        .allowUnknownOption()
        .passThroughOptions()
        .action(async (words: string[]) => {
          process.exitCode = await runPython(["-m", module, ...first, ...words]);
        });
    },
  };
}
