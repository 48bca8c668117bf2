import type { Definition } from "../syntax/statement.ts";
import { isNameless } from "./definitions.ts";
import type { PythonLink } from "./link.ts";

/** Runs a `def` in the metadata's globals. Python is sent its source only if that name last had another. */
export function define(link: PythonLink, definition: Definition): void {
  const { name, source, file, line } = definition;
  const { session, definitions } = link;
  if (definitions.has(definition) && session.takesShortcuts) {
    // A function can keep state in its defaults and attributes, which each recipe gets anew.
    if (!isNameless(definition)) link.send("bakehouse.metadata_code:define_again", name);
    return;
  }
  link.call("bakehouse.metadata_code:define", name, source, file, line);
  definitions.add(definition);
  session.expressions.nameChanged(name);
}
