import { dialectNamed, UnknownReleaseError } from "../../engine/config/dialect-choice.ts";
import { type Dialect, newestDialect } from "../../engine/dialect.ts";
import { UserError } from "../../engine/errors.ts";
import type { Invocation } from "../../engine/invocation.ts";
import { loadConfiguration } from "../../engine/load-configuration.ts";

function dialectHere(invocation: Invocation): Dialect {
  if (invocation.dialect) return dialectNamed(invocation.dialect);
  try {
    const configuration = loadConfiguration(invocation, { log() {} });
    configuration.close();
    return configuration.session.dialect;
  } catch (error) {
    if (error instanceof UserError && !(error instanceof UnknownReleaseError)) return newestDialect;
    throw error;
  }
}

/** The line that scripts take BitBake's version from. Outside a build directory it names the newest dialect. */
export function versionLine(invocation: Invocation): string {
  return `BitBake Build Tool Core version ${dialectHere(invocation).version}`;
}
