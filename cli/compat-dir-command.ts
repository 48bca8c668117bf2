import type { Command } from "commander";
import { compatFolder } from "./switch/commands-folder.ts";

export function defineCommand(command: Command): void {
  command
    .addHelpText(
      "after",
      "\nExample:\n  BITBAKEDIR=$(bakehouse compat-dir) . oe-init-build-env\nkas and poky's devtool need `bakehouse switch`.",
    )
    .action(() => console.log(compatFolder));
}
