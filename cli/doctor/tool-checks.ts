import { existsSync, realpathSync } from "node:fs";
import { dirname, join } from "node:path";
import { isOurLibrary, toolBehind } from "../switch/commands-folder.ts";
import { findBitbakeFolders } from "../switch/find-bitbake.ts";
import { type Finding, fault, findOnPath, ok, pathFolders } from "./finding.ts";

const cureFor = (folder: string) => `Run \`bakehouse switch ${folder}\`.`;

function checkProgram(subject: string, program: string): Finding {
  const folder = dirname(dirname(program));
  const tool = toolBehind(program);
  if (tool === "Bakehouse") return ok(subject, `${program} runs Bakehouse`);
  if (tool === "BitBake") return fault("warning", subject, `${program} runs BitBake, not Bakehouse`, cureFor(folder));
  return fault(
    "problem",
    subject,
    `${program} names a Node.js or a Bakehouse that has moved, or has lost its lib`,
    cureFor(folder),
  );
}

/** OpenEmbedded's scripts prefer a BitBake inside their own checkout to the one on `PATH`. */
function checkDevtool(devtool: string): Finding[] {
  const candidates = [join(realpathSync(devtool), "../../bitbake"), ...pathFolders().map((bin) => join(bin, ".."))];
  const folder = candidates.find((each) => existsSync(join(each, "lib/bb")));
  if (!folder) return [];
  if (isOurLibrary(join(folder, "lib"))) return [ok("devtool", `uses Bakehouse, from ${folder}`)];
  return [fault("warning", "devtool", `starts BitBake's server, from ${folder}`, cureFor(folder))];
}

/** kas and the scripts that set a shell up pay no heed to this shell's `PATH`. */
function checkCheckouts(): Finding[] {
  const top = existsSync("conf/bblayers.conf") ? dirname(process.cwd()) : process.cwd();
  return findBitbakeFolders(top).map((folder) =>
    existsSync(join(folder, "bin/bitbake"))
      ? checkProgram("kas and scripts", join(folder, "bin/bitbake"))
      : fault("warning", "kas and scripts", `find nothing at ${folder}`, cureFor(dirname(folder))),
  );
}

/** Which tool a build really uses, for each way to start one. */
export function checkTools(): Finding[] {
  const [bitbake, devtool] = [findOnPath("bitbake"), findOnPath("devtool")];
  return [
    bitbake ? checkProgram("bitbake", bitbake) : ok("bitbake", "is not on PATH; `bakehouse build` does its work"),
    ...(devtool ? checkDevtool(devtool) : []),
    ...checkCheckouts(),
  ];
}
