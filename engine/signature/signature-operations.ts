import type { DataStore } from "../datastore/datastore.ts";
import type { Operations } from "../python/link.ts";
import { computeBaseHashes, signedFlagTest, signRecipe } from "./base-hash.ts";
import { dependenciesOf, signVariable } from "./variable-signature.ts";

type NameLists = Record<"callable" | "exported" | "ignored", string[]>;

/** The dependency functions of `bb.data`. */
export const signatureOperations: Operations = {
  "signature.shellCommands": (link, script: string) => [...link.session.analyses.commandsOf(script)],
  "signature.inputs": (_, d: DataStore, ignored: string[] | null) =>
    signRecipe(d, ignored ? new Set(ignored) : undefined),
  "signature.variable": (_, d: DataStore, code: DataStore, name: string, names: NameLists, excludedFlags: string[]) => {
    const signature = signVariable(d, code, name, {
      asked: new Set(),
      read: (from, signed) => from.reader.expanded(signed),
      isCallable: (called) => names.callable.includes(called),
      exported: names.exported,
      ignored: new Set(names.ignored),
      isSignedFlag: signedFlagTest(d, excludedFlags.join(" ")),
    });
    return [dependenciesOf(signature, names.exported), signature.value];
  },
  "signature.hash": (_, tasks: string[], direct: Record<string, string[]>, values: Record<string, string | null>) => {
    const variables = Object.entries(direct).map(
      ([name, dependencies]) => [name, { dependencies, usesExports: false, value: values[name] ?? null }] as const,
    );
    return computeBaseHashes(tasks, new Map(variables), []);
  },
};
