import { expect, test } from "vitest";
import { localProject } from "../../test/support/local-build.ts";

function withGenerator(methods, recipes) {
  const library = `import bb.siggen
def note(text):
    with open("notes", "a") as notes:
        notes.write(text + "\\n")
class Own(bb.siggen.SignatureGeneratorBasicHash):
    name = "own"
${methods.replace(/^/gm, "    ")}
bb.siggen.Own = Own
`;
  const files = {
    "conf/bblayers.conf": 'BBLAYERS = "${TOPDIR}/layer"\nBBPATH = "${TOPDIR}"\n',
    "layer/conf/layer.conf": "addpylib ${TOPDIR}/lib mine\n",
    "lib/mine/__init__.py": library,
    "classes/twin.bbclass": "",
  };
  const project = localProject(recipes, { files });
  const set = (line) => project.write({ "conf/local.conf": `BB_SIGNATURE_HANDLER = "own"\n${line}\n` });
  set("");
  return { ...project, set };
}

test.each([
  [
    "before",
    'def finalise(self, fn, d, v):\n    d.setVarFlag("do_compile", "vardeps", "SALT")\n    super().finalise(fn, d, v)',
    1,
  ],
  [
    "after",
    'def finalise(self, fn, d, v):\n    super().finalise(fn, d, v)\n    d.setVarFlag("do_compile", "vardeps", "SALT")',
    0,
  ],
  [
    "in _build_data",
    'def _build_data(self, fn, d):\n    d.setVarFlag("do_compile", "vardeps", "SALT")\n    return super()._build_data(fn, d)',
    1,
  ],
])(
  "a dependency that the generator adds %s the stock signing counts only if that comes later",
  async (_, methods, reruns) => {
    const project = withGenerator(methods, { a: "" });
    expect((await project.build("-c compile a")).ran).toEqual(["a:compile"]);
    project.set('SALT = "1"');
    expect(await project.build("-c compile a")).toMatchObject({ status: 0, ran: { length: reruns } });
  },
);

test("the generator hears of every variant and every file, wanted or not", async () => {
  const methods = `def finalise(self, fn, d, variant):
    note("%s %s" % (os.path.basename(fn), variant))
    super().finalise(fn, d, variant)
def postparsing_clean_cache(self):
    note("clean")
def exit(self):
    note("exit")`;
  const project = withGenerator(methods, { a: 'BBCLASSEXTEND = "twin"', b: "" });
  expect((await project.build("-g b")).status).toBe(0);
  // The configuration makes its generator twice, and the second ends with its Python.
  const notes = /^(exit\n)*a.bb None\na.bb twin\nclean\nb.bb None\nclean\nexit\n$/;
  await expect.poll(() => project.read("notes"), { timeout: 30_000 }).toMatch(notes);
});

test("a finalise that makes no hashes is refused", async () => {
  const { status, output } = await withGenerator("def finalise(self, fn, d, v): pass", { a: "" }).build("a");
  expect([status, output]).toEqual([1, expect.stringContaining("'own' left no base hashes")]);
});

test("Ctrl-C stops metadata that asks check_for_interrupts", async () => {
  const base = `
addhandler wait
wait[eventmask] = "bb.event.BuildStarted"
python wait() {
    with open("pid.new", "w") as file:
        file.write(str(os.getpid()))
    os.rename("pid.new", "pid")
    for _ in range(3000):
        time.sleep(0.02)
        bb.event.check_for_interrupts(d)
}`;
  const project = localProject({ a: "" }, { base });
  const { child, result } = project.start("a");
  await expect.poll(() => project.has("pid"), { timeout: 60_000 }).toBe(true);
  // As the terminal does, to the whole group.
  for (const pid of [child.pid, Number(project.read("pid"))]) process.kill(pid, "SIGINT");
  expect(await result).toMatchObject({ status: 1, ran: [], output: expect.stringContaining("Stopping here") });
});
