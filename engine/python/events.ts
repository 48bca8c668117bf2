import type { DataStore } from "../datastore/datastore.ts";
import { UserError } from "../errors.ts";
import type { Definition } from "../syntax/statement.ts";
import { define } from "./define.ts";

/** A function named by `addhandler`. */
export interface EventHandler {
  readonly name: string;
  /** Class names such as `bb.event.ConfigParsed`; none, or `*`, means every event. */
  readonly mask: readonly string[];
  readonly definition: Definition;
}

/** BitBake fires these for its progress bars. */
const neverFired = /^bb\.(?:event\.(?:CacheLoad\w+|(?:Parse|TreeDataPreparation)Progress)|runqueue\.runQueueExitWait)$/;

/** Makes the handlers that `d` has declared so far receive its events. A name keeps its first definition. */
export function registerHandlers(d: DataStore): void {
  for (const name of d.list("__BBHANDLERS")) {
    if (d.handlers.some((handler) => handler.name === name)) continue;
    const file = d.flag(name, "filename");
    if (!file) throw new UserError(`Undefined event handler function '${name}'`);
    const definition = {
      name: `__handler_${name}`,
      source: `def ${name}(e, d):\n${d.session.toText(d.getVar(name, false))}`,
      file,
      line: Number(d.flag(name, "lineno")),
    };
    const mask = (d.flag(name, "eventmask") ?? "").match(/\S+/g) ?? [];
    for (const event of mask.filter((each) => neverFired.test(each))) {
      const message = `${file}: the handler ${name} waits for ${event}, which Bakehouse does not fire`;
      d.session.log({ level: "warning", message, once: true });
    }
    d.handlers = [...d.handlers, { name, mask, definition }];
  }
}

/** Gives a function that takes away the handlers added since, by `addhandler` or by `bb.event.register`. */
export function keepHandlers(d: DataStore): () => void {
  const { handlers } = d;
  const { python } = d.session;
  python.send("bb.event:_keep_handlers");
  return () => {
    d.handlers = handlers;
    python.send("bb.event:_restore_handlers");
  };
}

/** The globals under which Python finds the handlers of `d` for one class of event. */
export function handlersFor(d: DataStore, className: string): string[] {
  const names = [];
  for (const { mask, definition } of d.handlers) {
    if (mask.length > 0 && !mask.includes(className) && !mask.includes("*")) continue;
    define(d.session.python, definition);
    names.push(definition.name);
  }
  return names;
}

/** Whether firing this event would run anything; `eventClass` as for `fireEvent`. */
export function hasHandlers(d: DataStore, eventClass: string): boolean {
  return d.session.pythonListens || handlersFor(d, eventClass.replace(":", ".")).length > 0;
}

/** Makes an event of `eventClass`, such as `bb.event:BuildStarted`, and gives it to the handlers of `d`. */
export function fireEvent(d: DataStore, eventClass: string, ...args: unknown[]): void {
  const { python, pythonListens } = d.session;
  const handlers = handlersFor(d, eventClass.replace(":", "."));
  if (handlers.length === 0 && !pythonListens) return;
  python.call("bb.event:_fire_new", eventClass, args, python.wire.numberOf(d), handlers);
}
