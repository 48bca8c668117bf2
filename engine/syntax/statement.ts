import type { Place } from "../errors.ts";

export type Operator = "=" | "?=" | "??=" | ":=" | "+=" | "=+" | ".=" | "=.";

export interface Assignment extends Place {
  readonly kind: "assignment";
  readonly name: string;
  readonly flag: string | undefined;
  readonly operator: Operator;
  readonly value: string;
  readonly exported: boolean;
}

/** `name() { … }`. Its line is that of the opening brace. */
export interface BracedFunction extends Place {
  readonly kind: "function";
  readonly name: string;
  readonly value: string;
  readonly python: boolean;
  readonly fakeroot: boolean;
  /** Set for an anonymous function. */
  readonly definition: Definition | undefined;
}

export interface PythonDef extends Place {
  readonly kind: "def";
  readonly definition: Definition;
}

type Directive =
  | { readonly kind: "include" | "require" | "include_all"; readonly files: string }
  | { readonly kind: "inherit" | "inherit_defer"; readonly classes: string }
  | { readonly kind: "export"; readonly name: string }
  | { readonly kind: "unset"; readonly name: string; readonly flag: string | undefined }
  | { readonly kind: "EXPORT_FUNCTIONS" | "addhandler"; readonly names: readonly string[] }
  | { readonly kind: "addtask"; readonly tasks: string[]; readonly before: string[]; readonly after: string[] }
  | { readonly kind: "deltask"; readonly tasks: string }
  | { readonly kind: "addpylib"; readonly folder: string; readonly namespace: string }
  | { readonly kind: "addfragments"; readonly words: readonly string[] };

export type Statement = Assignment | BracedFunction | PythonDef | (Directive & Place);

/** Python source that defines a global of the metadata. */
export interface Definition {
  readonly name: string;
  readonly source: string;
  readonly file: string;
  /** The line of `file` on which `source` starts. */
  readonly line: number;
}
