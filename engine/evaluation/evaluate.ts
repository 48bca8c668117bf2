import type { DataStore } from "../datastore/datastore.ts";
import { isTruthy } from "../datastore/value.ts";
import { isHandled, isSkipRecipe, ParseError, PythonError } from "../errors.ts";
import { define } from "../python/define.ts";
import type { BracedFunction, PythonDef, Statement } from "../syntax/statement.ts";
import { joinPath } from "../text/paths.ts";
import { splitWords } from "../text/python-text.ts";
import { assign } from "./assignment.ts";
import { deferInherit, exportFunction, inherit } from "./classes.ts";
import { expandAt } from "./expand-at.ts";
import { addFragments } from "./fragments.ts";
import { includeFiles } from "./inclusion.ts";
import { noteIfOldSpelling } from "./old-spelling.ts";
import { addTask, deleteTask } from "./tasks.ts";

export interface FileContext {
  /** "" outside a class. */
  readonly className: string;
  readonly isBase: boolean;
}

/** Applies one statement to a datastore. */
export function evaluate(d: DataStore, statement: Statement, context: FileContext): void {
  switch (statement.kind) {
    case "assignment":
      if (statement.flag === undefined) noteIfOldSpelling(d, statement.name, statement);
      assign(d, statement);
      break;
    case "function":
      noteIfOldSpelling(d, statement.name, statement);
      storeFunction(d, statement);
      break;
    case "def":
      storeDef(d, statement);
      break;
    case "include":
    case "require":
      includeFiles(d, statement.files, statement, statement.kind === "require");
      break;
    case "include_all":
      for (const folder of (d.get("BBPATH") ?? "").split(":")) {
        includeFiles(d, joinPath(folder, expandAt(d, statement.files, statement)), statement, false);
      }
      break;
    case "inherit":
      inherit(d, statement.classes, statement);
      break;
    case "inherit_defer":
      deferInherit(d, statement.classes, statement);
      break;
    case "export":
      d.setVarFlag(statement.name, "export", 1, { file: statement.file, line: statement.line, op: "exported" });
      break;
    case "unset":
      if (statement.flag === undefined) d.delVar(statement.name, statement);
      else d.delVarFlag(statement.name, statement.flag, statement);
      break;
    case "EXPORT_FUNCTIONS":
      for (const name of statement.names) exportFunction(d, name, context.className, statement);
      break;
    case "addhandler":
      for (const name of statement.names) d.setVarFlag(name, "handler", 1);
      d.setVar("__BBHANDLERS", [...d.list("__BBHANDLERS"), ...statement.names]);
      break;
    case "addtask":
      for (const task of statement.tasks) addTask(d, task, statement.before, statement.after);
      break;
    case "deltask":
      for (const task of splitWords(expandAt(d, statement.tasks, statement))) deleteTask(d, task);
      break;
    case "addpylib":
      addLibrary(d, statement, context);
      break;
    case "addfragments":
      addFragments(d, statement.words, statement);
      break;
    default:
      statement satisfies never;
  }
}

function storeFunction(d: DataStore, statement: BracedFunction): void {
  const { name, definition } = statement;
  if (definition) {
    define(d.session.python, definition);
    d.setVar("__BBANONFUNCS", [...d.list("__BBANONFUNCS"), name]);
  }
  if (d.table.find(d.syntax.spell(name))?.flags.size && isTruthy(d.getVar(name, false))) {
    d.delVarFlag(name, "python");
    d.delVarFlag(name, "fakeroot");
  }
  const flags = d.write(name).writableFlags();
  if (statement.python) flags.set("python", "1");
  if (statement.fakeroot) flags.set("fakeroot", "1");
  flags.set("func", 1).set("filename", statement.file).set("lineno", String(statement.line));
  d.assign(name, statement.value, statement, statement);
}

function storeDef(d: DataStore, statement: PythonDef): void {
  const { name, source, file, line } = statement.definition;
  define(d.session.python, statement.definition);
  const flags = d.write(name).writableFlags();
  flags.set("func", 1).set("python", 1).set("filename", file);
  flags.set("lineno", String(line - 1));
  d.assign(name, source, statement);
}

function addLibrary(d: DataStore, statement: Statement & { kind: "addpylib" }, context: FileContext): void {
  if (!context.isBase) {
    throw new ParseError("addpylib is allowed only in layer.conf and the other files read first", statement);
  }
  const [folder, globalModules] = [expandAt(d, statement.folder, statement), d.words("BB_GLOBAL_PYMODULES")];
  try {
    d.session.libraries.add(folder, statement.namespace, globalModules);
  } catch (error) {
    if (!(error instanceof PythonError) || isHandled(error) || isSkipRecipe(error)) throw error;
    throw new ParseError(`cannot import ${statement.namespace} from ${folder}\n${error.message}`, statement);
  }
}
