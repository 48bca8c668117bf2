import { execFileSync } from "node:child_process";
import { createHash } from "node:crypto";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { runCommand } from "../../test/support/command.ts";
import { planWorkspace } from "../../test/support/plan.ts";

const sha256 = (text) => createHash("sha256").update(text).digest("hex");

/** Layers had no `addpylib` then, and set their generator from a handler. */
const withGenerator = (body) => ({
  "conf/local.conf": 'BB_SIGNATURE_HANDLER = "basichash"\nINHERIT = "own"\n',
  "classes/own.bbclass": `python own() {
    class Own(bb.siggen.SignatureGeneratorBasicHash):
        name = "own"
        ${body.replaceAll("\n", "\n        ")}
    bb.siggen.Own = Own
    d.setVar("BB_SIGNATURE_HANDLER", "own")
}
own[eventmask] = "bb.event.ConfigParsed"
addhandler own
`,
});

test.each([
  ["2.4", ["zlib", "base"]],
  ["2.6", ["base", "zlib"]],
])("in %s a task's dependencies are hashed in the order %j", async (dialect, order) => {
  const space = planWorkspace({ app: 'DEPENDS = "base zlib"', a: 'PN = "zlib"', base: "" });
  const { hash, idOf, tasks } = await space.plan("app", {}, { dialect });
  const hashes = hash();
  const [app, ...below] = ["app", ...order].map((name) => hashes.of(idOf(`${name}:do_compile`)).hash);
  expect(app).toBe(sha256(tasks.get("app:do_compile").baseHash + below.join("")));
});

test.each(["1.46", "2.0"])("a generator of %s gets one multiconfig's tables, and can lock a hash", async (dialect) => {
  const generator = withGenerator(`def rundep_check(self, fn, name, task, dep, depname, dataCache):
    return dataCache.pkg_fn[fn] == "app"
def get_unihash(self, tid):
    return "1" * 64 if tid.endswith("lib.bb:do_compile") else super().get_unihash(tid)`);
  const space = planWorkspace({ app: 'DEPENDS = "lib"', lib: "" }, generator);
  const { hash, idOf, tasks } = await space.plan("app", {}, { dialect });
  const hashes = hash();
  expect(hashes.of(idOf("lib:do_compile")).unihash).toBe("1".repeat(64));
  expect(hashes.of(idOf("app:do_compile")).hash).toBe(sha256(tasks.get("app:do_compile").baseHash + "1".repeat(64)));
});

test("1.46 assumes each name that starts with an entry of ASSUME_PROVIDED, and knows no REQUIRED_VERSION", async () => {
  const local = { "conf/local.conf": 'ASSUME_PROVIDED = "git"\nREQUIRED_VERSION_app = "1"\n' };
  const space = planWorkspace({ app_1: "", app_2: 'DEPENDS = "git-native"', "git-native": "" }, local);
  expect((await space.plan("app", {}, { dialect: "1.46" })).recipes).toEqual(["app_2"]);
  expect((await space.plan("app", {}, { dialect: "2.0" })).recipes).toEqual(["app_1"]);
});

test.each([
  ["1.46", "'0'"],
  ["2.0", "''"],
])("%s signs a variable that holds the number 0 as %s", async (dialect, text) => {
  const setting = (value) => `python () {\n    d.setVar("A", ${value})\n}\ndo_compile[vardeps] = "A"`;
  const space = planWorkspace({ zero: setting(0), text: setting(text), one: setting(1) });
  const { tasks } = await space.plan("zero text one", {}, { dialect });
  const [zero, asText, one] = ["zero", "text", "one"].map((name) => tasks.get(`${name}:do_compile`).baseHash);
  expect(zero).toBe(asText);
  expect(zero).not.toBe(one);
});

test("in 1.46 a task's hash may refer to BB_CURRENTTASK, which only the task itself sees", () => {
  const space = planWorkspace({ app: "do_compile() {\n    echo ${BB_CURRENTTASK} > ${TOPDIR}/seen\n}" });
  const { status, stderr } = runCommand(space.folder, ["build", "--dialect=1.46", "-c", "compile", "app"]);
  expect(status, stderr).toBe(0);
  expect(readFileSync(join(space.folder, "seen"), "utf8")).toBe("compile\n");
});

test("the signature files of 1.46 are pickles, which are read as data and never run", () => {
  const space = planWorkspace({ app: 'A = "one"\ndo_compile() {\n    echo ${A}\n}' });
  expect(runCommand(space.folder, ["build", "--dialect=1.46", "-S", "none", "-c", "compile", "app"]).status).toBe(0);
  const file = join("stamps", readdirSync(join(space.folder, "stamps"))[0]);
  const python = (code) => execFileSync("python3", ["-c", code], { cwd: space.folder, encoding: "utf8" });
  const fields = `import pickle; s = pickle.load(open("${file}", "rb")); print(s["gendeps"]["A"], s["basewhitelist"])`;
  expect(python(fields)).toBe("set() set()\n");
  expect(runCommand(space.folder, ["dumpsig", file]).stdout).toContain("Variable A value is one");
  python('import os, pickle; pickle.dump(os.getcwd, open("other", "wb"))');
  const { status, stderr, stdout } = runCommand(space.folder, ["dumpsig", "other"]);
  expect([status, stdout + stderr]).toEqual([1, expect.stringContaining("posix.getcwd, and not just data")]);
});

test.each([
  ["d.inchistory", "d.inchistory"],
  ["bb.utils.no_such_thing()", "bb.utils.no_such_thing"],
  ["import bb.pysh", "bb.pysh"],
  ["import layerindexlib", "layerindexlib"],
  ["from bb.cache import NoCache", "bb.cache.NoCache"],
])("a layer that reaches for %s is told that it is absent", (code, name) => {
  const space = planWorkspace({ app: `python () {\n    ${code}\n}` });
  expect(() => space.recipe("app.bb")).toThrow(`Bakehouse does not provide ${name}.`);
});
