// Base hashes are the engine's work, unless a layer's signature generator overrides the method that makes them.
import type { DataStore } from "../datastore/datastore.ts";
import type { Value } from "../datastore/value.ts";
import type { SignatureInputs } from "./signature-inputs.ts";

const resultVariable = "__generator_signature";

/** For each variant, at the moment of signing, whether or not its signature is wanted. */
export function letGeneratorFinalise(d: DataStore, file: string, variant: string): void {
  const { python } = d.session;
  const inputs = python.call("bakehouse.signatures.finalising:finalise", file, python.wire.numberOf(d), variant);
  if (inputs) d.setVar(resultVariable, inputs as Value);
}

/** What the generator's own `finalise` made of this variant, if it has one. */
export function signatureByGenerator(d: DataStore): SignatureInputs | undefined {
  return (d.getVar(resultVariable, false) as unknown as SignatureInputs | null) ?? undefined;
}
