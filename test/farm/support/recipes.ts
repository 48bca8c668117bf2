import * as fs from "node:fs";
import { join } from "node:path";
import { Project } from "./project.ts";

export const HERE = {};
export const install = (script) => `do_install() {\n${script}\n}\n`;

/** The example's classes, with recipes that compile nothing. */
export function bareProject(parent, recipes, settings = "") {
  const made = new Project(parent);
  fs.rmSync(join(made.folders.layer, "recipes"), { recursive: true });
  for (const [name, text] of Object.entries(recipes)) made.write(`recipes/${name}/${name}_1.0.bb`, text);
  made.configure(`BB_NUMBER_PARSE_THREADS = "1"\n${settings}`);
  const at = (path) => join(made.folders.build, path);
  const run = (access, ...args) => made.start(access, ...args).done;
  return Object.assign(made, { at, run, read: (path) => fs.readFileSync(at(path), "utf8") });
}
