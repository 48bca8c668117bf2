// Apart from reference.ts, so that benchmarks can use it outside the test runner.
import { existsSync } from "node:fs";
import { resolve } from "node:path";
import { dialects } from "../../engine/dialect.ts";

/** What happens when something that the run was not given is needed. The test runner skips the test instead. */
export const lacking = {
  report(what: string): never {
    throw new Error(`${what} is missing; see docs/conformance.md`);
  },
};

/** A path among the checkouts that `REFERENCE` names. */
export function referenceFolder(...parts: string[]): string {
  const root = process.env.REFERENCE;
  if (!root) throw new Error("Set REFERENCE to the folder of checkouts that docs/conformance.md describes");
  const name = parts.join("/");
  const checkout = name.split("/", 2).join("/");
  return existsSync(resolve(root, checkout)) ? resolve(root, name) : lacking.report(checkout);
}

/** The folder of Debian's source tarballs. */
export function sourcesFolder(): string {
  return resolve(process.env.SOURCES || lacking.report("SOURCES"));
}

export interface Release {
  /** Its folder under `REFERENCE`. */
  readonly name: string;
  readonly dialect: string;
}

export const everyRelease: readonly Release[] = dialects.map(({ name, series }) => ({
  name: name === "master" ? name : series,
  dialect: name,
}));

/** The two that every comparison runs on. */
export const releases = everyRelease.filter(({ name }) => name === "scarthgap" || name === "wrynose");

/** `TIER=quick` leaves out all that parses a whole layer, or builds. */
export const isQuickTier = process.env.TIER === "quick";
