import { existsSync } from "node:fs";
import type { Command } from "commander";
import { UserError } from "../../engine/errors.ts";
import { printable } from "../terminal/printable.ts";
import { findBitbakeFolders } from "./find-bitbake.ts";
import { isSwitched, restoreFolder, switchFolder } from "./switch-folder.ts";

function foldersUnder(top: string, undo: boolean): string[] {
  if (!existsSync(top)) throw new UserError(`${top} does not exist.`);
  const folders = findBitbakeFolders(top).filter((folder) => !undo || isSwitched(folder));
  if (folders.length > 0) return folders;
  if (undo) throw new UserError(`Nothing under ${top} is switched to Bakehouse.`);
  throw new UserError(
    `Found neither BitBake nor oe-init-build-env under ${top}. Name the folder that holds the checkouts. ` +
      "With kas, run `kas checkout` first.",
  );
}

function run(tops: string[], { undo = false }: { undo?: boolean }): void {
  const folders = (tops.length > 0 ? tops : [process.cwd()]).flatMap((top) => foldersUnder(top, undo));
  for (const folder of new Set(folders)) {
    try {
      (undo ? restoreFolder : switchFolder)(folder);
    } catch (error) {
      if (!(error instanceof Error && "syscall" in error)) throw error;
      throw new UserError(`Cannot switch ${folder}: ${error.message}`);
    }
    console.log(printable(undo ? `${folder} is as it was before.` : `${folder} now runs Bakehouse.`));
  }
}

export function defineCommand(command: Command): void {
  command
    .description("Put Bakehouse in the place of each BitBake under these folders. Git checkouts stay clean.")
    .argument("[folder...]", "what holds the checkouts (default: the current folder)")
    .option("--undo", "bring BitBake back")
    .action(run);
}
