import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { onTestFinished } from "vitest";
import { loadConfiguration } from "../../engine/load-configuration.ts";
import { RecipeCatalog } from "../../engine/recipe/catalog.ts";
import { loadRecipe } from "../../engine/recipe/recipe-parser.ts";

export const smallestProject = {
  "conf/bitbake.conf": `
PN = "\${@bb.parse.vars_from_file(d.getVar('FILE', False), d)[0] or 'none'}"
PV = "\${@bb.parse.vars_from_file(d.getVar('FILE', False), d)[1] or '1.0'}"
BBFILES = "\${TOPDIR}/recipes/*.bb \${TOPDIR}/recipes/*.bbappend"
CACHE = "\${TOPDIR}/cache"
STAMP = "\${TOPDIR}/stamps/\${PN}"
T = "\${TOPDIR}/work/\${PN}"
B = "\${T}"
BB_SIGNATURE_HANDLER = "basichash"
BB_BASEHASH_IGNORE_VARS = "TOPDIR FILE PATH HOME LOGNAME PWD SHELL USER BBPATH"
include conf/local.conf
`,
  "classes/base.bbclass": "do_build() {\n    :\n}\naddtask build\n",
};

/** A build folder with these files over the smallest project, for the engine in this process. It ends with the test. */
export function workspace(files = {}) {
  const folder = mkdtempSync(join(tmpdir(), "bakehouse-test-"));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  const logs = [];
  const write = (more) => {
    for (const [name, content] of Object.entries(more)) {
      mkdirSync(dirname(join(folder, name)), { recursive: true });
      writeFileSync(join(folder, name), content);
    }
  };
  const configure = (invocation = {}, options = {}) => {
    const environment = { PATH: process.env.PATH, HOME: folder, BBPATH: folder };
    const configuration = loadConfiguration(
      { cwd: folder, environment, startTime: Date.now(), ...invocation },
      { log: (record) => logs.push(record), ...options },
    );
    onTestFinished(() => configuration.close());
    return configuration;
  };
  write({ ...smallestProject, ...files });
  return {
    folder,
    logs,
    write,
    configure,
    recipe: (name, invocation = {}) => loadRecipe(configure(invocation), join(folder, "recipes", name), []),
    /** Opens the catalog as a new command would, gives it to `use`, and saves its cache. */
    async catalog(use = (_catalog) => {}, options = {}) {
      const catalog = await RecipeCatalog.open(configure(), { events: () => {}, ...options });
      try {
        await use(catalog);
      } finally {
        await catalog.close();
      }
      return catalog;
    },
  };
}
