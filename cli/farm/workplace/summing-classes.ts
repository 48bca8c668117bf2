// What the classes with a handler of `BuildCompleted` do to tasks, as far as their text shows it.

import { basename, dirname, isAbsolute } from "node:path";
import type { DataStore } from "../../../engine/datastore/datastore.ts";
import { withPrefix } from "../../../engine/evaluation/tasks.ts";
import type { EventHandler } from "../../../engine/python/events.ts";
import type { Statement } from "../../../engine/syntax/statement.ts";
import { splitWords } from "../../../engine/text/python-text.ts";

export interface SummingClass {
  readonly name: string;
  /** The tasks that it adds or defines. */
  readonly own: ReadonlySet<string>;
  /** The tasks that it adds code to. */
  readonly extended: ReadonlySet<string>;
  /** The events of single tasks that it waits for. */
  readonly taskEvents: readonly string[];
}

/** Every build inherits `base`, so its tasks are ordinary work. The client downloads the folders of the other two. */
const EXEMPT = new Set(["base.bbclass", "buildhistory.bbclass", "buildstats.bbclass"]);
const TASK_EVENT = /^bb\.(?:build\.|runqueue\.runQueue)Task(?:Started|Succeeded|Completed|Failed)$/;

/** One without a mask gets every event, and picks its own by name. */
function eventsOf({ mask, definition }: EventHandler): readonly string[] {
  if (mask.length > 0 && !mask.includes("*")) return mask;
  const named = definition.source.match(/\bbb\.(?:build|runqueue)\.\w+/g) ?? [];
  return definition.source.includes("BuildCompleted") ? [...named, "bb.event.BuildCompleted"] : named;
}

function withIncluded(d: DataStore, first: string): Map<string, readonly Statement[]> {
  const { files } = d.session;
  const found = new Map<string, readonly Statement[]>();
  const paths = new Set([first]);
  for (const path of paths) {
    const statements = /\.(bbclass|inc|conf)$/.test(path) && files.isFile(path) ? files.statements(path) : [];
    found.set(path, statements);
    for (const statement of statements) {
      if (statement.kind !== "include" && statement.kind !== "require") continue;
      for (const name of splitWords(d.expand(statement.files))) {
        const included = isAbsolute(name) ? name : files.search(`${dirname(path)}:${d.get("BBPATH")}`, name).found;
        if (included) paths.add(included);
      }
    }
  }
  return found;
}

/** Under the task's own name, or under the one that `EXPORT_FUNCTIONS` calls. */
function ownTasks(statement: Statement, className: string): string[] {
  if (statement.kind === "addtask") return statement.tasks.map(withPrefix);
  if (statement.kind !== "function" && statement.kind !== "def") return [];
  const source = statement.kind === "def" ? statement.definition.source : statement.value;
  const added = [...source.matchAll(/\bbb\.build\.addtask\(\s*["']([\w-]+)["']/g)].map(([, name = ""]) => name);
  const defined = statement.kind === "function" ? [statement.name.replace(`${className}_do_`, "do_")] : [];
  return [...added.map(withPrefix), ...defined];
}

function extendedTasks(statement: Statement): string[] {
  if (statement.kind === "assignment") return /^(pre|post)funcs$/.test(statement.flag ?? "") ? [statement.name] : [];
  return (statement.kind === "function" && /^(do_.+?)[:_](?:append|prepend)/.exec(statement.name)?.slice(1)) || [];
}

export function summingClasses(d: DataStore): SummingClass[] {
  const summing = d.handlers.filter((handler) => eventsOf(handler).includes("bb.event.BuildCompleted"));
  const files = new Set(summing.map(({ definition }) => definition.file).filter((file) => !EXEMPT.has(basename(file))));
  return [...files].map((file) => {
    const parts = withIncluded(d, file);
    const statements = [...parts.values()].flat();
    const events = d.handlers.filter(({ definition }) => parts.has(definition.file)).flatMap(eventsOf);
    return {
      name: basename(file),
      own: new Set(statements.flatMap((statement) => ownTasks(statement, basename(file, ".bbclass")))),
      extended: new Set(statements.flatMap(extendedTasks)),
      taskEvents: [...new Set(events.filter((event) => TASK_EVENT.test(event)))],
    };
  });
}
