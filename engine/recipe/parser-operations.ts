import type { DataStore } from "../datastore/datastore.ts";
import { deferInherit, inherit } from "../evaluation/classes.ts";
import { includedFiles, includeFiles, loadFile, markDependency, resolveFile } from "../evaluation/inclusion.ts";
import { addTask, deleteTask } from "../evaluation/tasks.ts";
import type { Operations } from "../python/link.ts";
import { MisplacedComment } from "../syntax/file-parser.ts";
import { splitWords } from "../text/python-text.ts";
import { runAnonymousFunctions } from "./finalize.ts";
import { finalizeVariants } from "./recipe-parser.ts";

/** The parser, as `bb.parse` and `bb.build` reach it. */
export const parserOperations: Operations = {
  "tasks.add": (_, task: string, before: string | null, after: string | null, d: DataStore) =>
    addTask(d, task, splitWords(before ?? ""), splitWords(after ?? "")),
  "tasks.delete": (_, task: string, d: DataStore) => deleteTask(d, task),
  "parse.inherit": (_, classes: string, file: string, line: number, d: DataStore, deferred: boolean) =>
    inherit(d, classes, { file, line }, deferred),
  "parse.inheritDeferred": (_, classes: string, file: string, line: number, d: DataStore) =>
    deferInherit(d, classes, { file, line }),
  "parse.include": (_, file: string, names: string, line: number, d: DataStore, required: boolean) =>
    includeFiles(d, names, { file, line }, required),
  "parse.file": (link, file: string, d: DataStore, included: boolean, baseConfiguration: boolean) => {
    // A script may have rewritten files since its last call.
    link.session.files.forget();
    try {
      loadFile(d, file, { included, baseConfiguration });
    } catch (error) {
      if (error instanceof MisplacedComment) link.session.fatal(error.message);
      throw error;
    }
    return included || file.endsWith(".conf") || file.endsWith(".bbclass") ? d : finalizeVariants(d, file);
  },
  "parse.resolve": (_, file: string, d: DataStore) => resolveFile(d, file) ?? null,
  "parse.markDependency": (_, d: DataStore, file: string) => markDependency(d, file),
  "parse.dependencies": (_, d: DataStore) => d.files,
  "parse.runAnonymous": (_, d: DataStore) => runAnonymousFunctions(d),
  "parse.included": (_, d: DataStore) => includedFiles(d),
};
