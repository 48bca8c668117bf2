import type { LogRecord } from "../log.ts";
import { handlersFor } from "./events.ts";
import type { Operations } from "./link.ts";

/** The log, events and remembered expressions, as Python reaches them. */
export const sessionOperations: Operations = {
  log: (link, record: LogRecord) => link.session.log(record),
  "expressions.distrust": (link, name: string) => {
    link.definitions.distrust(name);
    link.session.expressions.nameChanged(name);
  },
  // Any operation but a read keeps a run from being remembered.
  "expressions.forgetRun": () => {},
  "events.handlers": (link, store: number, className: string) => handlersFor(link.wire.store(store), className),
  "events.listen": (link) => {
    link.session.pythonListens = true;
  },
};
