import type { DataStore } from "../datastore/datastore.ts";
import { ExpansionError } from "../datastore/expansion-error.ts";
import { isTruthy, type Value } from "../datastore/value.ts";
import type { Assignment, Operator } from "../syntax/statement.ts";

/** The operators' names in a variable's history. */
const operatorNames: Record<Operator, string> = {
  "=": "set",
  "??=": "set",
  "?=": "set?",
  ":=": "immediate",
  "+=": "append",
  "=+": "prepend",
  ".=": "postdot",
  "=.": "predot",
};

export function assign(d: DataStore, statement: Assignment): void {
  const { name, flag, operator, file, line } = statement;
  if (statement.exported) d.setVarFlag(name, "export", 1, { file, line, op: "exported" });
  const value = newValue(d, statement);
  const cause = d.history ? { file, line, op: operatorNames[operator], detail: statement.value } : statement;
  if (flag === undefined) {
    if (operator === "??=") d.setWeakDefault(name, value, cause, statement);
    else d.assign(name, value, cause, statement);
  } else if (operator === "??=" && d.session.dialect.weakFlags) d.setWeakFlag(name, flag, value, cause);
  else d.setVarFlag(name, flag, value, cause, statement);
}

function newValue(d: DataStore, statement: Assignment): Value {
  const { name, flag, operator, value } = statement;
  if (operator === "=" || operator === "??=") return value;
  if (operator === ":=") return expandNow(d, statement);
  const present = flag === undefined ? d.assigned(name, false) : d.reader.unexpandedFlag(name, flag, false);
  if (operator === "?=") return present ?? value;
  if (/:(?:append|prepend|remove)/.test(name) && !d.session.dialect.underscoreOverrides) {
    d.session.warn(`${name} ${operator} combines two operators; use a plain = and write any space into the value.`);
  }
  const text = isTruthy(present) ? d.session.toText(present) : "";
  const separator = operator.includes("+") ? " " : "";
  return operator.startsWith("=") ? value + separator + text : text + separator + value;
}

/** In a copy, so that what inline Python writes is thrown away. */
function expandNow(d: DataStore, statement: Assignment): string {
  const { name, value } = statement;
  if (!value.includes("${")) return value;
  const { startTime } = d.session;
  // Every process of a build has to agree on the clock readings that name its files.
  const readsClock = startTime !== undefined && (name === "DATE" || name === "TIME");
  const text = readsClock ? value.replace(/\b(time\.(?:gm|local)time)\(\)/, `$1(${startTime / 1000})`) : value;
  try {
    return d.createCopy().expand(text, `${name}[:=]`);
  } catch (error) {
    if (error instanceof ExpansionError && !error.isLocated) error.locate(statement);
    throw error;
  }
}
