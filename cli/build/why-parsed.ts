import { UserError } from "../../engine/errors.ts";
import type { Action } from "./command-run.ts";
import { withCatalog } from "./with-catalog.ts";

const mostFilesListed = 10;

/** `--why-parsed`: why the named recipes were last parsed, or without names, those that were parsed most recently. */
export const explainParses: Action = (run) =>
  withCatalog(run, {}, (catalog) => {
    const { targets } = run.request;
    const unknown = targets.find((name) => !catalog.recipes.some(({ pn }) => pn === name));
    if (unknown) throw new UserError(`No recipe is named ${unknown}.`);
    const parses = catalog.recipes
      .filter(({ pn }) => targets.length === 0 || targets.includes(pn))
      .map(({ id, mc, file }) => ({ name: mc ? `mc:${mc}:${file}` : file, ...catalog.lastParseOf(id) }));
    const latest = parses.reduce((time, { parsedAt }) => Math.max(time, parsedAt), 0);
    const filesByCause = new Map<string, Set<string>>();
    for (const { name, reason, parsedAt } of parses) {
      if (targets.length === 0 && parsedAt !== latest) continue;
      const cause = `Parsed at ${new Date(parsedAt).toISOString().replace(/\.\d+/, "")} because ${reason}:`;
      filesByCause.set(cause, (filesByCause.get(cause) ?? new Set()).add(name));
    }
    for (const [cause, files] of filesByCause) {
      const listed = [...files].slice(0, targets.length === 0 ? mostFilesListed : undefined);
      const rest = files.size > listed.length ? [`and ${files.size - listed.length} more`] : [];
      run.reporter.messages.print([cause, ...listed, ...rest].join("\n  "));
    }
    return 0;
  });
