import { execFileSync } from "node:child_process";
import * as fs from "node:fs";
import { join } from "node:path";
import { buffer } from "node:stream/consumers";
import { expect, onTestFinished, test, vi } from "vitest";
import { resolveTaskGraph } from "../../../engine/plan/resolve-task-graph.ts";
import { RecipeCatalog } from "../../../engine/recipe/catalog.ts";
import { decodeManifest } from "../../../store/snapshot/manifest.ts";
import { materialize } from "../../../store/snapshot/materialize.ts";
import { workspace } from "../../../test/support/workspace.ts";
import { buildFolders } from "../build-folders.ts";
import { parsedPaths } from "./parsed-paths.ts";
import { takeSnapshot } from "./take-snapshot.ts";

/** A layer in `src/meta`, and the build folder `build`. */
function project(files = {}, layer = "src/meta") {
  const space = workspace({
    "build/conf/bblayers.conf": `BBPATH = "\${TOPDIR}"\nBBLAYERS = "\${TOPDIR}/../${layer}"\n`,
    "src/meta/conf/layer.conf": 'BBPATH .= ":${LAYERDIR}"\nBBFILES += "${LAYERDIR}/recipes/*.bb"\n',
    "src/meta/conf/bitbake.conf": `TMPDIR = "\${TOPDIR}/tmp"
DL_DIR = "\${TOPDIR}/downloads"
SSTATE_DIR = "\${TOPDIR}/sstate"
include conf/local.conf
`,
    "src/meta/classes/base.bbclass": `PN = "\${@os.path.basename(d.getVar('FILE'))[:-3]}"
addtask build
do_build[file-checksums] = "\${KEY}:False"
do_build() {
}
`,
    "src/meta/recipes/a.bb": "",
    ...files,
  });
  const said = [];
  const at = (path) => join(space.folder, path);
  const take = async (more = {}) => {
    const environment = { PATH: `${process.env.PATH}:${at("tools/.venv/bin")}`, HOME: at("home") };
    const configuration = space.configure({ cwd: at("build"), environment });
    configuration.session.log = ({ message }) => said.push(message);
    const catalog = await RecipeCatalog.open(configuration, { events: () => {} });
    const graph = await resolveTaskGraph(configuration, catalog, { targets: ["a"] });
    const parsed = await parsedPaths(configuration.data, catalog, graph, at("build")).finally(() => catalog.close());
    return takeSnapshot(configuration, { folders: buildFolders(configuration), parsed, ...more });
  };
  /** Unpacks a snapshot as an agent does, and gives the place of the project in it. */
  async function unpack() {
    const snapshot = await take();
    const root = fs.mkdtempSync(at("unpacked-"));
    const bytesOf = ({ digest }) => buffer(snapshot.blobs.find((blob) => blob.digest === digest).open());
    const fetch = async (blob) => {
      fs.writeFileSync(join(root, blob.digest), await bytesOf(blob));
      return join(root, blob.digest);
    };
    await materialize(decodeManifest(await bytesOf(snapshot.manifest)), root, { fetch });
    return root + space.folder;
  }
  async function sent() {
    const listing = execFileSync("find", [await unpack(), "!", "-type", "d", "-printf", "%P\n"], { encoding: "utf8" });
    return listing
      .split("\n")
      .filter((path) => path && !/\/conf\/(layer|bitbake|bblayers|local)\.conf|base\.bbclass|a\.bb$/.test(path))
      .sort();
  }
  return { ...space, at, take, unpack, sent, said };
}

test("holds the layers and the configuration, and nothing else of the build folder", async () => {
  const { sent, unpack } = project({
    "build/conf/site.conf": "",
    "build/build.log": "",
    "build/tmp/work": "",
    "build/downloads/x.tar": "",
    "src/meta/lib/__pycache__/x.pyc": "",
    "src/notes.txt": "",
  });
  expect(await sent()).toEqual(["build/conf/site.conf"]);
  expect(fs.existsSync(join(await unpack(), "src/meta/recipes/a.bb"))).toBe(true);
});

test("leaves out DL_DIR, SSTATE_DIR and TMPDIR inside a layer, also behind a link", async () => {
  const { sent, at } = project({
    "build/conf/local.conf": 'TMPDIR = "${TOPDIR}/../src/meta/tmp"\nSSTATE_DIR = "${TOPDIR}/../src/meta/ss"\n',
    "src/meta/tmp/x": "",
    "src/meta/ss/x": "",
    "src/meta/dl/x": "",
  });
  fs.symlinkSync("../src/meta/dl", at("build/downloads"));
  expect(await sent()).toEqual([]);
});

test("follows links out of a layer, and to a layer", async () => {
  const { sent, at } = project({ "other/real/patch": "", "other/unrelated": "" }, "linked");
  fs.symlinkSync("src/meta", at("linked"));
  fs.symlinkSync("real", at("other/hop"));
  fs.symlinkSync("../../other/hop/patch", at("src/meta/patch"));
  fs.symlinkSync("/etc/passwd", at("src/meta/system"));
  fs.symlinkSync("loop", at("src/meta/loop"));
  const links = ["src/meta/loop", "src/meta/patch", "src/meta/system"];
  expect(await sent()).toEqual(["linked", "other/hop", "other/real/patch", ...links]);
});

test("holds the sources, include files and mirrors that lie outside the layers", async () => {
  const outside = ["app/main.c", "common/x.inc", "deep.patch", "extra/f", "given/g", "key.pem", "mirror/x.tar"];
  const { sent, said, at } = project({
    ...Object.fromEntries([...outside, "unrelated"].map((name) => [`out/${name}`, ""])),
    "build/conf/local.conf": `OUT = "\${TOPDIR}/../out"
PREMIRRORS = "https://.*/.* file://\${OUT}/mirror/BASENAME \\n"
BAKEHOUSE_SNAPSHOT_PATHS = "../out/given"
`,
    "src/meta/recipes/a.bb": `APP = "\${OUT}/app"
SRC_URI = "file://\${APP};subdir=x \\
  file:///etc/hostname"
FILESEXTRAPATHS:prepend = "\${@os.path.join(d.getVar('OUT'), 'extra')}:"
KEY = "\${OUT}/key.pem"
require ../../../out/common/x.inc
`,
    "src/meta/recipes/not-built.bb": 'KEY = "${OUT}/unrelated"\n',
    "out/common/x.inc": 'SRC_URI:append = " file://${OUT}/deep.patch"\n',
  });
  expect(await sent()).toEqual([...outside.map((name) => `out/${name}`), "src/meta/recipes/not-built.bb"]);
  expect(said.join()).toContain(`${at("out/key.pem")} (do_build[file-checksums] of a)`);
});

test("holds of DL_DIR only the files that the build names", async () => {
  const { sent } = project({
    "build/downloads/x.tar": "",
    "build/downloads/other.tar": "",
    "src/meta/recipes/a.bb": 'SRC_URI = "file://${DL_DIR}/x.tar"\n',
  });
  expect(await sent()).toEqual(["build/downloads/x.tar"]);
});

test("refuses by name what cannot be sent", async () => {
  const { take, at, write } = project({ "build/tmp/x.tar": "", "home/.ssh/key": "", "src/meta/big": "12345" });
  await expect(take({ limits: { files: 3, bytes: 1e6 } })).rejects.toThrow("limit of 3 files");
  fs.symlinkSync(at("home"), at("src/meta/home"));
  await expect(take()).rejects.toThrow(`the link ${at("src/meta/home")} leads to all of ${at("home")}`);
  fs.rmSync(at("src/meta/home"));
  write({ "build/conf/local.conf": 'BAKEHOUSE_SNAPSHOT_PATHS = "${TMPDIR}/x.tar"\n' });
  await expect(take()).rejects.toThrow(/BAKEHOUSE_SNAPSHOT_PATHS leads to .*x\.tar, in TMPDIR/);
});

test("a checkout gives git's answers on the farm, without its credentials or its other files", async () => {
  const { at, take, unpack, write } = project({ "src/private.txt": "not for the farm" });
  const git = (cwd, line) =>
    execFileSync("git", ["-c", "user.name=t", "-c", "user.email=t@example.com", ...line.split(" ")], { cwd })
      .toString()
      .trim();
  const steps = ["init -qb work", "add .", "commit -qm one", "tag -am v v1", "commit -qm two --allow-empty"];
  for (const step of [...steps, "remote add origin https://me:secret@example.com/x"]) git(at("src"), step);
  const questions = [
    "rev-parse HEAD",
    "rev-parse --abbrev-ref HEAD",
    "describe",
    "log --format=%h%ct -- .",
    "status -s",
  ];
  const answers = (root) => questions.map((question) => git(join(root, "src/meta"), question));

  const first = await take();
  const copy = await unpack();
  expect(answers(copy)).toEqual(answers(at("")));
  expect(git(join(copy, "src"), "remote get-url origin")).toBe("https://example.com/x");
  expect(git(join(copy, "src"), "cat-file --batch-all-objects --batch")).not.toContain("not for the farm");
  expect((await take()).manifest).toEqual(first.manifest);

  write({ "src/meta/recipes/a.bb": "# edited\n" });
  expect(answers(await unpack())).toEqual(answers(at("")));
});

test("a task may look for a checkout that git refuses here too, as it does another user's", async () => {
  const { at, take } = project();
  execFileSync("git", ["init", "-q"], { cwd: at("src") });
  expect((await take()).unsentPaths).toContain(at("src/.git"));
  vi.stubEnv("GIT_TEST_ASSUME_DIFFERENT_OWNER", "1");
  onTestFinished(() => void vi.unstubAllEnvs());
  expect((await take()).unsentPaths).not.toContain(at("src/.git"));
});

test("a task may search a hidden folder on PATH, and is still caught at what lies beside it", async () => {
  const { at, take } = project({ "tools/.venv/bin/helper": "", "tools/key": "" });
  const { unsentPaths } = await take();
  expect(unsentPaths.filter((path) => path.startsWith(at("tools")))).toEqual([at("tools/key")]);
});
