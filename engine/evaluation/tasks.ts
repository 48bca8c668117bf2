import type { DataStore } from "../datastore/datastore.ts";

export function withPrefix(task: string): string {
  return task.startsWith("do_") ? task : `do_${task}`;
}

export function predecessors(d: DataStore, task: string): readonly string[] {
  return d.session.toList(d.getVarFlag(task, "deps", false));
}

export function addTask(d: DataStore, name: string, before: readonly string[], after: readonly string[]): void {
  const task = withPrefix(name);
  const spelled = (other: string): string => (d.session.dialect.addtaskLists ? withPrefix(other) : other);
  d.setVarFlag(task, "task", 1);
  const tasks = d.list("__BBTASKS");
  if (!tasks.includes(task)) d.setVar("__BBTASKS", [...tasks, task]);
  d.setVarFlag(task, "deps", [...new Set([...predecessors(d, task), ...after.map(spelled)])]);
  for (const follower of before.map(spelled)) {
    const known = predecessors(d, follower);
    if (!known.includes(task)) d.setVarFlag(follower, "deps", [task, ...known]);
  }
}

/** Tasks that came after it do not inherit its predecessors. */
export function deleteTask(d: DataStore, name: string): void {
  const task = withPrefix(name);
  const without = (tasks: readonly string[]): string[] => tasks.filter((other) => other !== task);
  if (d.list("__BBTASKS").includes(task)) {
    d.delVarFlag(task, "task");
    d.setVar("__BBTASKS", without(d.list("__BBTASKS")));
  }
  d.delVarFlag(task, "deps");
  for (const other of d.list("__BBTASKS")) {
    const known = predecessors(d, other);
    if (known.includes(task)) d.setVarFlag(other, "deps", without(known));
  }
}
