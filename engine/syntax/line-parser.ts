import type { Dialect } from "../dialect.ts";
import { ParseError, type Place } from "../errors.ts";
import { interned } from "../text/interned.ts";
import { splitWords } from "../text/python-text.ts";
import type { Assignment, Operator, Statement } from "./statement.ts";

export interface SyntaxContext {
  readonly dialect: Dialect;
  /** Recipes, classes and include files have functions, tasks and `inherit`; `.conf` files do not. */
  readonly isRecipe: boolean;
  warn(message: string): void;
}

const assignmentPattern =
  /^(export\s+)?([\w+.${}/~:-]*?)(?:\[([\w+.-][\w+.@/-]*)\])?(\s*)(:=|\?\?=|\?=|\+=|=\+|=\.|\.=|=)(\s*)(["'])(.*)\7$/s;
const directivePattern = /^(\w+)\s+(.+)$/s;
const plainName = /^[\w+.${}/~-]+$/;
const nameWithFlag = /^([\w+.${}/~-]+)\[([\w+.-][\w+.@-]*)\]$/;
const recipeKeywords = new Set(["inherit", "inherit_defer", "EXPORT_FUNCTIONS", "addtask", "deltask", "addhandler"]);

/** One logical line that is neither a comment nor part of a function. */
export function parseLine(text: string, place: Place, context: SyntaxContext): Statement {
  const [, keyword = "", rest = ""] = directivePattern.exec(text) ?? [];
  const statement =
    context.isRecipe && recipeKeywords.has(keyword)
      ? recipeDirective(keyword, rest, place, context)
      : (assignment(text, place, context) ?? commonDirective(keyword, rest, place, context));
  if (!statement) throw new ParseError(`unparsed line: '${text}'${advice(text, keyword, context)}`, place);
  return statement;
}

function assignment(text: string, place: Place, { dialect, warn }: SyntaxContext): Assignment | undefined {
  const match = assignmentPattern.exec(text);
  if (!match) return undefined;
  const [, exported, name = "", flag, spaceBefore, operator, spaceAfter, quote = "", value = ""] = match;
  // A lone quote inside is taken for a mistake; pairs are part of the value.
  const innerQuote = value.indexOf(quote);
  if (innerQuote >= 0 && innerQuote === value.lastIndexOf(quote)) return undefined;
  if (flag?.includes("/") && !dialect.slashInFlagNames) return undefined;
  if (name === "") throw new ParseError(`Empty variable name in assignment: '${text}'`, place);
  if (dialect.warnsOfTightAssignments && !(spaceBefore && spaceAfter)) {
    warn(`${place.file}:${place.line}: put a space on each side of the operator: '${text}'`);
  }
  const { file, line } = place;
  return {
    kind: "assignment",
    file,
    line,
    name: interned(name),
    flag: flag && interned(flag),
    operator: interned(operator ?? "") as Operator,
    value,
    exported: !!exported,
  };
}

function commonDirective(keyword: string, rest: string, place: Place, context: SyntaxContext): Statement | undefined {
  const words = splitWords(rest);
  switch (keyword) {
    case "include":
    case "require":
      return { kind: keyword, ...place, files: rest };
    case "include_all":
      return context.dialect.includeAll ? { kind: keyword, ...place, files: rest } : undefined;
    case "export":
      return plainName.test(rest) ? { kind: keyword, ...place, name: rest } : undefined;
    case "unset": {
      const [, name = rest, flag] = nameWithFlag.exec(rest) ?? [];
      if (flag?.length === 1 && !context.dialect.unsetsShortFlags) return undefined;
      return plainName.test(name) ? { kind: keyword, ...place, name, flag } : undefined;
    }
    case "addpylib": {
      const [, folder, namespace] = /^(.+)\s+(.+)$/.exec(rest) ?? [];
      if (!folder || !namespace || context.isRecipe || !context.dialect.pythonLibraries) return undefined;
      return { kind: keyword, ...place, folder: folder.trim(), namespace };
    }
    case "addfragments":
      return words.length === context.dialect.fragmentArguments ? { kind: keyword, ...place, words } : undefined;
    default:
      return undefined;
  }
}

function recipeDirective(keyword: string, rest: string, place: Place, context: SyntaxContext): Statement | undefined {
  const withoutComment = context.dialect.addtaskLists ? rest.replace(/#.*/s, "") : rest;
  switch (keyword) {
    case "inherit":
      return { kind: keyword, ...place, classes: rest };
    case "inherit_defer":
      return context.dialect.inheritDefer === "absent" ? undefined : { kind: keyword, ...place, classes: rest };
    case "EXPORT_FUNCTIONS":
    case "addhandler":
      return { kind: keyword, ...place, names: splitWords(rest) };
    case "deltask":
      if (!context.dialect.deltaskLists) return singleDeltask(rest, place, context.warn);
      return withoutComment ? { kind: keyword, ...place, tasks: withoutComment } : undefined;
    default:
      return addtask(withoutComment, place, context);
  }
}

function addtask(text: string, place: Place, { dialect, warn }: SyntaxContext): Statement | undefined {
  const words = splitWords(text);
  const reserved = words.find((word) => /:(?:append|prepend|remove)_/.test(word));
  if (reserved) throw new ParseError(`Task name '${reserved}' contains an override keyword; rename the task`, place);
  if (!dialect.addtaskLists) return singleAddtask(text, place, warn);
  const lists = { tasks: [] as string[], before: [] as string[], after: [] as string[] };
  let list = lists.tasks;
  for (const [index, word] of words.entries()) {
    if (index > 0 && (word === "before" || word === "after")) list = lists[word];
    else list.push(word);
  }
  return words.length > 0 ? { kind: "addtask", ...place, ...lists } : undefined;
}

/** The older form: one task, and each list runs to the last mention of the other keyword, even inside a name. */
function singleAddtask(text: string, place: Place, warn: (message: string) => void): Statement | undefined {
  const [head, task] = /^([\p{L}\p{N}_]+)\s*/u.exec(text) ?? [];
  if (!head || !task) return undefined;
  const lists = { before: [] as string[], after: [] as string[] };
  let rest = text.slice(head.length);
  if (rest && !/^(?:before|after)/.test(rest)) warn(`addtask ignored: "${text.slice(task.length)}"`);
  while (/^(?:before|after)/.test(rest)) {
    const [keyword, other] = rest.startsWith("before")
      ? (["before", "after"] as const)
      : (["after", "before"] as const);
    rest = rest.slice(keyword.length);
    const end = rest.includes(other) ? rest.lastIndexOf(other) : rest.length;
    lists[keyword] = splitWords(rest.slice(0, end));
    rest = rest.slice(end);
  }
  for (const keyword of ["before", "after"]) {
    if (splitWords(text).filter((word) => word === keyword).length > 1) {
      warn(`addtask contained multiple '${keyword}' keywords, only one is supported`);
    }
  }
  return { kind: "addtask", ...place, tasks: [task], ...lists };
}

function singleDeltask(text: string, place: Place, warn: (message: string) => void): Statement | undefined {
  const [, tasks, ignored] = /^(\w+)(.*)/s.exec(text) ?? [];
  if (ignored) warn(`deltask ignored: "${ignored}"`);
  return tasks ? { kind: "deltask", ...place, tasks } : undefined;
}

function advice(text: string, keyword: string, { dialect, isRecipe }: SyntaxContext): string {
  if (/[\u2018\u2019\u201c\u201d]/.test(text)) return " (it has typographic quotes; use plain ones)";
  if (/[\u00a0\u200b\u2009\u202f\ufeff]/.test(text)) return " (it has a non-breaking or invisible space)";
  if (/^\s/.test(text)) return " (a statement must start in the first column)";
  const isTooNew =
    ["include_all", "addfragments"].includes(keyword) ||
    (keyword === "addpylib" && !dialect.pythonLibraries) ||
    (keyword === "inherit_defer" && dialect.inheritDefer === "absent");
  if (isTooNew) return ` (not valid in BitBake ${dialect.name})`;
  if (keyword === "addpylib") return " (addpylib takes a folder and a name, and only in a configuration file)";
  if (!isRecipe && recipeKeywords.has(keyword)) return ` (${keyword} is not allowed in a .conf file)`;
  return /^[^\s=]+\s*[?:+.]*=/.test(text) ? " (a value must stand between two matching quotes)" : "";
}
