import type { Definition } from "../syntax/statement.ts";

/** An anonymous function or a handler: only the engine calls it. */
export function isNameless({ name }: Definition): boolean {
  return name.startsWith("__anon_") || name.startsWith("__handler_");
}

/** In place of a name, where Python cannot tell which names have changed. See rebinding.py. */
export const everyName = "*";

/** What each global of one Python was last defined from. All recipes share the globals, as they do in BitBake. */
export class Definitions {
  /** Replaced whenever a name that an inline expression could use gets another meaning. */
  generation: object = {};

  constructor(
    private readonly current = new Map<string, Definition>(),
    /** Names that the metadata's Python may assign to at any time. */
    private readonly distrusted = new Set<string>(),
  ) {}

  sourceOf(name: string): string | undefined {
    return this.current.get(name)?.source;
  }

  has(definition: Definition): boolean {
    const known = this.current.get(definition.name);
    if (known === definition) return true;
    return known?.source === definition.source && known.file === definition.file && known.line === definition.line;
  }

  add(definition: Definition): void {
    this.current.set(definition.name, definition);
    if (!isNameless(definition)) this.generation = {};
  }

  trusts(name: string): boolean {
    return !this.distrusted.has(name);
  }

  distrust(name: string): void {
    this.distrusted.add(name);
    this.generation = {};
  }

  copy(): Definitions {
    const copy = new Definitions(new Map(this.current), new Set(this.distrusted));
    copy.generation = this.generation;
    return copy;
  }
}
