import { gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { resolveTaskGraph } from "../../engine/plan/resolve-task-graph.ts";
import { hashTasks } from "../../engine/plan/task-hashes.ts";
import { explainRebuild } from "../../engine/why/explain-rebuild.ts";
import { recordSignatures } from "../../engine/why/record-signatures.ts";
import { decodeRecord } from "../../engine/why/signature-record.ts";
import { planBaseClass, planWorkspace } from "../../test/support/plan.ts";
import { localBuilds } from "./earlier-builds.ts";

const compiler = (extra = "") =>
  `FLAGS ?= "-g"\n\ndo_compile() {\n    configure\n${extra}    cc \${FLAGS} \${HOST_TAG}\n}\n`;
const withPatches = (names) => `inherit cc
SRC_URI = "${names}"
do_compile[vardeps] += "SRC_URI"
do_compile[file-checksums] = "\${@' '.join('\${TOPDIR}/%s:True' % name for name in d.getVar('SRC_URI').split())}"
`;
const users = Object.fromEntries(
  Array.from({ length: 12 }, (_, n) => [`user${n}`, `inherit cc\nDEPENDS = "lib"\nFLAGS = "-DN=${n}"`]),
);

function project() {
  const space = planWorkspace(
    {
      image: `RDEPENDS:image = "${Object.keys(users).join(" ")}"\ndo_pack() {\n    \${@bb.utils.contains('FEATURES', 'ssh', 'a', 'b', d)}\n}`,
      lib: withPatches("fix.patch"),
      spare: "",
      ...users,
    },
    { "classes/cc.bbclass": compiler(), "fix.patch": "one", "more.patch": "" },
  );
  const hostOf = (HOST_TAG) => ({
    environment: { PATH: process.env.PATH, BBPATH: space.folder, BB_ENV_PASSTHROUGH_ADDITIONS: "HOST_TAG", HOST_TAG },
  });
  const record = (target) => async (configuration, catalog) => {
    const graph = await resolveTaskGraph(configuration, catalog, { targets: [target] });
    return recordSignatures(configuration, catalog, graph, hashTasks(configuration, graph));
  };
  const why = async (target = "image", { host = "here", builds = undefined } = {}) => {
    const ask = (configuration, catalog) =>
      explainRebuild(configuration, catalog, {
        target,
        builds: builds ?? localBuilds(configuration, undefined),
        all: false,
      });
    const { lines } = await space.open(ask, { history: true, invocation: hostOf(host) });
    return lines.map((line) => line.replaceAll(space.folder, "").replace(/build \w+ \(.*? ago\)/, "BUILD"));
  };
  return {
    ...space,
    why,
    build: (host = "here", target = "image") => space.open(record(target), { invocation: hostOf(host) }),
  };
}

async function afterEdit(files) {
  const space = project();
  await space.build();
  space.write(files);
  return space.why();
}

test("a changed variable is one cause, however many recipes see it", async () => {
  expect(await afterEdit({ "conf/local.conf": '# tuning\nFLAGS:append = " -O3"\n' })).toEqual([
    "Against BUILD, 1 cause changes 26 of the 28 tasks of image.",
    "",
    "lib, user0, user1 and 10 more: FLAGS changed",
    '  old: "-g"',
    '  new: "-g -O3"',
    "  set at /conf/local.conf:2",
    "  changes do_compile; 13 tasks follow from it (14 recipes in all)",
  ]);
});

test("a build that stopped at an earlier task is no change", async () => {
  const space = project();
  await space.build("here", "lib:do_compile");
  expect(await space.why("lib")).toEqual([
    "Nothing has changed for lib since BUILD.",
    "That build did not go as far as lib:do_build.",
  ]);
});

test("an append is found although a later one runs into it", async () => {
  const space = project();
  space.write({ "classes/cc.bbclass": `${compiler()}FLAGS:append = "\${MORE}"\n` });
  await space.build();
  space.write({ "conf/local.conf": 'FLAGS:append:pn-lib = " -O3"\nOVERRIDES = "pn-${PN}"\n' });
  expect((await space.why("lib")).slice(4, 6)).toEqual(['  new: "-g -O3${MORE}"', "  set at /conf/local.conf:1"]);
});

test("a changed patch is named with its path", async () => {
  const lines = await afterEdit({ "fix.patch": "two" });
  expect(lines.slice(2, 4)).toEqual(["lib: file fix.patch changed", "  /fix.patch"]);
  expect(lines.slice(6)).toEqual(["  changes lib:do_compile; 25 tasks follow from it (14 recipes in all)"]);
});

test("an added patch is one cause: the variable that names it", async () => {
  const lines = await afterEdit({ "recipes/lib.bb": withPatches("fix.patch more.patch") });
  expect(lines.slice(2, -1)).toEqual([
    "lib: SRC_URI changed",
    '  old: "fix.patch"',
    '  new: "fix.patch more.patch"',
    "  set at /recipes/lib.bb:2",
  ]);
});

test("a changed class shows the line, and not the variables that come with it", async () => {
  const lines = await afterEdit({ "classes/cc.bbclass": `${compiler("    lint ${RULES}\n")}RULES = "all"\n` });
  expect(lines.slice(2, -1)).toEqual([
    "lib, user0, user1 and 10 more: do_compile changed",
    "  + lint ${RULES}",
    "  set at /classes/cc.bbclass:5",
  ]);
});

test("a feature that is only tested for, a new dependency and a new task are each named", async () => {
  const lines = await afterEdit({
    "conf/local.conf": 'FEATURES = "ssh"\n',
    "recipes/user3.bbappend": '\nDEPENDS += "spare"\n',
    "classes/base.bbclass": `${planBaseClass}addtask audit before do_pack\n`,
  });
  expect(lines[0]).toContain("3 causes");
  expect(lines.join("\n")).toContain('image: FEATURES now contains "ssh"\n  set at /conf/local.conf:1');
  expect(lines.join("\n")).toContain("user3: now depends on spare\n  set at /recipes/user3.bbappend:2");
  expect(lines.join("\n")).toContain("and 10 more: now depends on do_audit");
});

test("a variable from another team's host is named with both values", async () => {
  const theirs = { title: "theirs", record: decodeRecord(await project().build("ci-7"), "theirs") };
  const lines = await project().why("user0:compile", { host: "laptop", builds: [theirs] });
  expect(lines.slice(0, -1)).toEqual([
    "Against theirs, 1 cause changes 2 of the 2 tasks of user0:do_compile.",
    "",
    "lib, user0: HOST_TAG changed",
    '  old: "ci-7"',
    '  new: "laptop"',
    "  set by the environment",
  ]);
});

test("after the rebuild, the answer is what caused it", async () => {
  const space = project();
  await expect(space.why()).rejects.toThrow("There is no earlier build");
  await space.build();
  expect(await space.why()).toEqual(["Nothing has changed for image since BUILD."]);
  space.write({ "fix.patch": "two" });
  await space.build();
  const lines = await space.why();
  expect([lines[0].split(".")[0], lines[3]]).toEqual([
    "Nothing has changed since BUILD",
    "lib: file fix.patch changed",
  ]);
  await expect(space.why("spare")).rejects.toThrow("No earlier build had spare in it");
});

test("a record of another version, or a damaged one, is refused", () => {
  expect(() => decodeRecord(gzipSync('{"version":9}'), "build 1")).toThrow(/build 1: it has format version 9/);
  const misshapen = '{"version":1,"tasks":[{"recipe":"a"}],"variables":[],"recipes":[]}';
  expect(() => decodeRecord(gzipSync(misshapen), "build 1")).toThrow("build 1: it is malformed");
  expect(() => decodeRecord(Buffer.from("junk"), "build 1")).toThrow("Cannot read the signature record of build 1");
});
