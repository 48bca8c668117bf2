import { once } from "node:events";
import { cpSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { equivalentGenerator } from "../support/equivalent-generator.ts";
import { localProject, startBuild } from "../support/local-build.ts";

const restoreFromMirror = `
BB_HASHCHECK_FUNCTION = "find_on_mirror"
def mirror_fetcher(unihash, d):
    return bb.fetch2.Fetch([d.expand("\${MIRROR}/") + unihash], d)

def find_on_mirror(sq_data, d, **options):
    for unihash in sq_data["unihash"].values():
        mirror_fetcher(unihash, d).checkstatus()
    return set(sq_data["unihash"])

do_pack_setscene[network] = "1"
python do_pack_setscene() {
    mirror_fetcher(d.getVar("BB_UNIHASH"), d).download()
}`;

test("a mirror that answers HEAD with 200 and GET with 404 costs only the reuse", async () => {
  const methods = [];
  const mirror = createServer((request, response) => {
    methods.push(request.method);
    response.writeHead(request.method === "HEAD" ? 200 : 404, { "content-length": 0 }).end();
  }).listen(0, "127.0.0.1");
  onTestFinished(() => void mirror.close());
  await once(mirror, "listening");
  const local = `MIRROR = "http://127.0.0.1:${mirror.address().port}"
DL_DIR = "\${TOPDIR}/downloads"
BB_STRICT_CHECKSUM = "ignore"`;
  const { status, ran, output } = await localProject({ app: "" }, { local, base: restoreFromMirror }).build("app");
  expect(new Set(methods)).toEqual(new Set(["HEAD", "GET"]));
  expect(ran).toEqual(["app:build", "app:compile", "app:pack"]);
  expect(status, output).toBe(0);
});

test("a task can fill an empty datastore that its recipe keeps in a variable", async () => {
  const app = `python () {
    d.setVar("STORE", bb.data.init())
}
python do_compile() {
    d.getVar("STORE").setVar("X", "filled")
    bb.plain("It is " + d.getVar("STORE").getVar("X"))
}`;
  expect(await localProject({ app }).build("app")).toMatchObject({
    status: 0,
    output: expect.stringContaining("It is filled"),
  });
});

test("builds as root with LANG=C where user namespaces are forbidden, and says once what that costs", async () => {
  const app = 'do_compile() {\n    echo "größer $(id -u)" > ${TOPDIR}/said\n}';
  const project = localProject({ app });
  const container = "bwrap --dev-bind / / --unshare-user --disable-userns --uid 0 --cap-drop ALL".split(" ");
  const environment = { BBPATH: project.folder, LANG: "C" };
  const { status, output } = await startBuild(project.folder, "app", environment, container).result;
  expect(output.match(/Every task can reach the network.*user\.max_user_namespaces/g)).toHaveLength(1);
  expect(project.read("said")).toBe("größer 0\n");
  expect(status).toBe(0);
});

const equivalence = `
BB_SIGNATURE_HANDLER = "equivalent"
BB_HASHSERVE = "auto"
BB_BASEHASH_IGNORE_VARS += "BB_HASHSERVE"`;

const generator = `${equivalentGenerator}
def output_hash(path, description, task, d):
    return d.getVar("PN").encode().hex().ljust(64, "0")
`;

const reportOutput = `
do_pack[prefuncs] = "report_output"
python report_output() {
    bb.parse.siggen.report_unihash(d.getVar("T"), "pack", d)
}`;

test("in a folder of 200 characters, hash equivalence spares what depends on an unchanged output", async () => {
  const files = {
    "conf/bblayers.conf": 'BBLAYERS = "${TOPDIR}"\n',
    "conf/layer.conf": "addpylib ${LAYERDIR}/lib signing\n",
    "lib/signing/__init__.py": generator,
  };
  const options = { local: equivalence, base: reportOutput, files };
  const project = localProject({ app: 'DEPENDS = "lib"', lib: "" }, options);
  const long = "t".repeat(200);
  for (const part of ["conf", "classes", "recipes", "lib"]) {
    cpSync(join(project.folder, part), join(project.folder, long, part), { recursive: true });
  }
  const folder = join(project.folder, long);
  const build = () => startBuild(folder, "app", { BBPATH: folder }).result;
  const first = await build();
  expect(first.status, first.output).toBe(0);
  project.write({ [`${long}/recipes/lib.bb`]: "do_compile() {\n    true\n}\n" });
  expect((await build()).ran).toEqual(["lib:compile", "lib:pack"]);
  expect((await build()).ran).toEqual([]);
});
