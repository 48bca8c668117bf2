import { Variable } from "./variable.ts";

const deleted = new Variable({});

/** Variables by name, over a parent table whose later changes stay visible until a name is written here. */
export class VariableTable {
  private variables = new Map<string, Variable>();
  private owner: object = {};
  private writes = 0;
  /** Names that may need key expansion, and that may be exported: finding them then needs no scan. */
  private templated: Set<string> | undefined;
  private exported: Set<string> | undefined;

  constructor(private readonly parent?: VariableTable) {}

  find(name: string): Variable | undefined {
    const variable = this.variables.get(name);
    return variable !== undefined || this.parent === undefined ? variable : this.parent.find(name);
  }

  writable(name: string): Variable {
    this.writes++;
    const local = this.variables.get(name);
    if (local?.owner === this.owner) return local;
    const variable = (local ?? this.parent?.find(name))?.copyFor(this.owner) ?? this.fresh(name);
    this.variables.set(name, variable);
    return variable;
  }

  /** Puts an empty record in the name's place. */
  reset(name: string): Variable {
    this.writes++;
    const variable = this.fresh(name);
    this.variables.set(name, variable);
    return variable;
  }

  /** Hides the parent's record too. */
  delete(name: string): void {
    this.writes++;
    this.noteIfTemplated(name);
    this.variables.set(name, deleted);
  }

  /** Lets the parent's record show again. */
  uncover(name: string): void {
    this.writes++;
    this.variables.delete(name);
  }

  noteIfTemplated(name: string): void {
    if (!name.includes("${")) return;
    this.templated ??= new Set();
    this.templated.add(name);
  }

  noteExported(name: string): void {
    this.exported ??= new Set();
    this.exported.add(name);
  }

  templatedNames(): string[] {
    return [...(this.parent?.templatedNames() ?? []), ...(this.templated ?? [])];
  }

  exportedNames(): string[] {
    return [...(this.parent?.exportedNames() ?? []), ...(this.exported ?? [])];
  }

  localNames(): string[] {
    return [...this.variables.keys()];
  }

  /** Every visible record, deleted ones left out. */
  visible(): Map<string, Variable> {
    const all = this.parent?.visible() ?? new Map<string, Variable>();
    for (const [name, variable] of this.variables) {
      if (variable.isEmpty) all.delete(name);
      else all.set(name, variable);
    }
    return all;
  }

  get ownWrites(): number {
    return this.writes;
  }

  /** Grows whenever a table above this one is written to. */
  ancestorWrites(): number {
    return this.parent ? this.parent.writes + this.parent.ancestorWrites() : 0;
  }

  /** An independent table with no parent and the same content. */
  snapshot(): VariableTable {
    const copy = new VariableTable();
    copy.variables = this.visible();
    copy.templated = new Set(this.templatedNames());
    copy.exported = new Set(this.exportedNames());
    // The records are shared now, so their tables must copy them before the next write.
    for (let table: VariableTable | undefined = this; table; table = table.parent) table.owner = {};
    return copy;
  }

  private fresh(name: string): Variable {
    this.noteIfTemplated(name);
    return new Variable(this.owner);
  }
}
