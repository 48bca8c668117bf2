// A hash covers the text of inline Python, not its result. Where that code reads the disk or runs a program, a farm can
// get another result under the same hash, so the client and the farm compare the results themselves.
import type { DataStore } from "../datastore/datastore.ts";
import type { SignatureInputs } from "../signature/signature-inputs.ts";

export type OutsideExpression = readonly [variable: string, expression: string];

const EXPRESSION = /\$\{@(?:[^{}\n]|\{[^{}\n]*\})+\}/g;
const LOOKS_OUTSIDE =
  /\b(p?open|subprocess|pathlib|listdir|scandir|glob|read_file|runfetchcmd|get_metadata_git_\w+|bb\.process|os\.(system|stat|walk|access|readlink)|path\.(l?exists|isfile|isdir|islink|getmtime|getsize))\b/;
/** What these hold at parse time says nothing about what they will hold when the task runs. */
const WRITTEN_FOLDERS = ["TMPDIR", "DEPLOY_DIR", "DL_DIR", "SSTATE_DIR", "BASE_WORKDIR"];

/** With that of the metadata's functions that it calls. */
function codeOf(expression: string, { values }: SignatureInputs): string {
  const texts = new Set([expression]);
  for (const text of texts) {
    for (const [, name = ""] of text.matchAll(/(?<![\w.])(\w+)\(/g)) {
      const value = Object.hasOwn(values, name) && values[name];
      if (value) texts.add(value);
    }
  }
  return [...texts].join("\n");
}

/** Those in the variables that the recipe's tasks depend on. */
export function outsideExpressions(d: DataStore, inputs: SignatureInputs): OutsideExpression[] {
  const found: OutsideExpression[] = [];
  for (const [name, value] of Object.entries(inputs.values)) {
    if (!value?.includes("${@")) continue;
    for (const [expression] of value.matchAll(EXPRESSION)) {
      if (LOOKS_OUTSIDE.test(codeOf(expression, inputs))) found.push([name, expression]);
    }
  }
  return found.filter(
    ([name, expression]) => !d.getVarFlag(name, "python") && !readsResults(d, codeOf(expression, inputs)),
  );
}

function readsResults(d: DataStore, code: string): boolean {
  const named = new Set([...code.matchAll(/(?:\$\{|['"])([A-Z][A-Z0-9_]*)[}'"]/g)].map(([, name]) => name as string));
  const isWritten = (name: string): boolean => WRITTEN_FOLDERS.includes(name);
  // Unexpanded, since expanding would run more Python than a parse does.
  for (const name of named) {
    const value = d.getVar(name, false);
    if (typeof value !== "string" || isWritten(name)) continue;
    for (const [, other = ""] of value.matchAll(/\$\{(\w+)\}/g)) named.add(other);
    if (WRITTEN_FOLDERS.some((folder) => value.startsWith(`${d.getVar(folder, false)}/`))) return true;
  }
  return [...named].some(isWritten) || code.includes("bb.fetch2.Fetch");
}
