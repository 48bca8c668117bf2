import { execFileSync, spawnSync } from "node:child_process";
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { libraryLayer, planWorkspace } from "../../test/support/plan.ts";
import { programPath } from "../installation.ts";
import { dumpSignatures } from "./dump-signatures.ts";

const library = (flags, filler = "") =>
  `FLAGS = "${flags}"\nFILLER = "${filler}"\ndo_compile() {\n    cc \${FLAGS} \${FILLER}\n}`;

/** What a layer's sstate class would bring. */
const searching = {
  ...libraryLayer,
  "conf/local.conf": 'BB_HASHCHECK_FUNCTION = "layer.known"\n',
  "lib/layer/__init__.py": `
import bb.siggen, glob, os
def find(pn, task, hashes, d):
    pn, task = (pn, task) if task else pn.split(":")
    paths = glob.glob(d.expand("\${TOPDIR}/stamps/%s.%s.sigdata.*" % (pn, task)))
    found = {path[-64:]: {"path": path, "sstate": False, "time": os.stat(path).st_mtime} for path in paths}
    return {digest: file for digest, file in found.items() if not hashes or digest in hashes}
def known(tasks, d, **options):
    return {tid for tid, digest in tasks["hash"].items() if glob.glob(d.expand("\${TOPDIR}/stamps/*" + digest))}
bb.siggen.find_siginfo, bb.siggen.find_siginfo_version = find, 2
`,
};

function project(recipes, files = {}) {
  const space = planWorkspace(recipes, files);
  const stamps = join(space.folder, "stamps");
  return {
    ...space,
    dump: (target, handler = "none") =>
      space.open((...both) => dumpSignatures(...both, { targets: [target] }, [handler])),
    filesOf: (prefix) => readdirSync(stamps).flatMap((name) => (name.startsWith(prefix) ? [join(stamps, name)] : [])),
    run: (...args) =>
      spawnSync(process.execPath, [programPath("bakehouse"), ...args], {
        cwd: space.folder,
        encoding: "utf8",
        env: { PATH: process.env.PATH, BBPATH: space.folder },
      }),
  };
}

test.each([0, 300_000])("a signature file is Zstandard JSON, named by its hash (%i bytes of values)", async (size) => {
  const space = project({ app: 'DEPENDS = "lib"', lib: library("-O2", "é".repeat(size)) });
  expect(await space.dump("app")).toBe(0);
  const read = (prefix) =>
    JSON.parse(execFileSync("zstd", ["-dc", ...space.filesOf(prefix)], { encoding: "utf8", maxBuffer: 2 ** 24 }));
  const [app, lib] = [read("app.do_compile"), read("lib.do_compile")];
  expect(space.filesOf("lib.")).toEqual([`${space.folder}/stamps/lib.do_compile.sigdata.${lib.taskhash}`]);
  expect(lib.gendeps.FLAGS).toEqual({ _set_object: [] });
  expect([lib.varvals.FLAGS, lib.varvals.FILLER.length]).toEqual(["-O2", size]);
  expect(app.runtaskhashes).toEqual({ "lib:do_compile": lib.taskhash });
  expect(space.errors()).toBe("");
});

test("a flag that holds a number is written as one", async () => {
  const app = `do_pack[vardeps] = "A[size]"\npython () {\n    d.setVarFlag("A", "size", 3)\n}`;
  const space = project({ app });
  expect(await space.dump("app")).toBe(0);
  const written = execFileSync("zstd", ["-dc", ...space.filesOf("app.do_pack")], { encoding: "utf8" });
  expect([JSON.parse(written).varvals["A[size]"], space.errors()]).toEqual([3, ""]);
});

test("printdiff, diffsigs and dumpsig lead to the variable that changed", async () => {
  const space = project({ app: 'DEPENDS = "lib"', lib: library("-g -O2") }, searching);
  await space.dump("app");
  space.write({ "recipes/lib.bb": `${library("-g -O3")}\n` });
  await space.dump("app", "printdiff");
  const change = /Variable FLAGS value changed:\n\s*"-g \[--O2-\] \{\+-O3\+\}"/;
  expect(space.said("plain")).toContain(
    "no match in the cache:\n/recipes/lib.bb:do_compile\n\nTask lib:do_compile couldn't be used",
  );
  expect(space.said("plain")).toMatch(change);

  const { stdout } = space.run("diffsigs", "-t", "app", "pack");
  expect(stdout).toMatch(
    /^Hash for task dependency app:do_compile changed.*\n {4}Hash for task dependency lib:do_compile/,
  );
  expect(stdout).toMatch(change);
  const listing = space.run("dumpsig", "-t", "lib", "compile").stdout;
  expect(listing).toContain("Variable FLAGS value is -g -O3\n");
  expect(space.filesOf("lib.").join()).toContain(/Computed task hash is (\w{64})/.exec(listing)[1]);
});

test("a file that is no signature is refused by name", () => {
  const { status, stdout, stderr } = project({}).run("dumpsig", "conf/bitbake.conf");
  expect(status).toBe(1);
  expect(stdout + stderr).toMatch(
    /^ERROR: Failed to open sigdata file '.*bitbake.conf': it is not a signature file\n$/,
  );
});

test("a value from the clock is named, with what two parses made of it", async () => {
  const space = project({ clock: 'NOW := "${@time.time()}"\ndo_compile() {\n    echo ${NOW}\n}' });
  expect(await space.dump("clock")).toBe(1);
  const [, first, second] = /Variable NOW differs between two parses:\n {2}first: {2}"(.*)"\n {2}second: "(.*)"/.exec(
    space.errors(),
  );
  expect(Number(second)).toBeGreaterThan(Number(first));
});

test("commands that only plan obey the metadata's sanity check, and -S is a build to its handlers", () => {
  const watch = `python watch() {
    bb.plain(bb.event.getName(e))
    if d.getVar("BROKEN"):
        bb.fatal("MACHINE is invalid")
}
watch[eventmask] = "bb.event.SanityCheck bb.event.BuildStarted bb.event.BuildCompleted"
addhandler watch
`;
  const space = project({ app: "" }, { "classes/watch.bbclass": watch, "conf/local.conf": 'INHERIT = "watch"\n' });
  const seen = space.run("build", "-S", "none", "app").stdout.match(/^(Sanity|Build)\w+/gm);
  expect(seen).toEqual(["SanityCheck", "BuildStarted", "BuildCompleted"]);
  space.write({ "conf/local.conf": 'INHERIT = "watch"\nBROKEN = "1"\n' });
  const { status, stderr } = space.run("build", "-g", "app");
  expect([status, stderr]).toEqual([1, expect.stringContaining("MACHINE is invalid")]);
});

test("-S warns of a handler that no stock generator knows", () => {
  const { status, stdout, stderr } = project({ app: "" }).run("build", "-S", "printdif", "app");
  expect([status, stdout + stderr]).toEqual([0, expect.stringContaining("WARNING: -S printdif is none of")]);
});
