import type { TaskId } from "../contracts.ts";
import type { SignatureInputs } from "../signature/signature-inputs.ts";

/**
 * Why a task's base hash is not the planned one. `first` is what the task's own parse found, and `second` what one
 * more parse found: a value that comes from the clock or from chance differs between those two as well.
 */
export function explainBaseHashChange(
  id: TaskId,
  task: string,
  planned: string,
  first: SignatureInputs,
  second: SignatureInputs,
): string {
  const heading =
    `${id}: basehash value changed between two parses (${planned}, then ${first.baseHashes[task]}). ` +
    "A recipe must give the same values each time that it is parsed.";
  const names = new Set([task, ...(first.taskDependencies[task] ?? []), ...(second.taskDependencies[task] ?? [])]);
  const differing = [...names].filter((name) => first.values[name] !== second.values[name]);
  if (differing.length === 0) {
    const cause =
      "Two parses here agree, so a value depends on the host, the day or a file that changed since planning.";
    return `${heading}\n${cause}\n\`bakehouse why\` names it.`;
  }
  const shown = (value: string | null | undefined) => (typeof value === "string" ? JSON.stringify(value) : "not set");
  const lines = differing.map(
    (name) =>
      `Variable ${name} differs between two parses:\n  first:  ${shown(first.values[name])}\n  second: ${shown(second.values[name])}`,
  );
  return [heading, ...lines, "Give it a fixed value, or leave it out of the hash with a vardepsexclude flag."].join(
    "\n",
  );
}
