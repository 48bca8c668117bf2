import { type Configuration, type ConfigurationOptions, readConfiguration } from "./config/configuration.ts";
import { passedThrough } from "./config/environment.ts";
import type { Invocation } from "./invocation.ts";
import { engineOperations } from "./operations.ts";
import { Session } from "./session.ts";

/** Starts a Python that can reach the whole engine, and reads the configuration with it. */
export function loadConfiguration(invocation: Invocation, options: ConfigurationOptions): Configuration {
  const python = {
    cwd: invocation.cwd,
    prefix: options.pythonPrefix,
    environment: { ...passedThrough(invocation.environment), ...options.pythonEnvironment },
  };
  const session = Session.start(options.log, python, engineOperations());
  session.mainLink.transport.meanwhile = options.meanwhile;
  try {
    return readConfiguration(session, invocation, options);
  } catch (error) {
    session.close();
    throw error;
  }
}
