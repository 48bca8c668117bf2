import { expect, test } from "vitest";
import { runCommand } from "../../test/support/command.ts";
import { workspace } from "../../test/support/workspace.ts";
import { dialects } from "../dialect.ts";
import { dialectNamed } from "./dialect-choice.ts";

/** OpenEmbedded's layout, with or without a BitBake beside the core. */
function checkout(series, version = "", files = {}) {
  return workspace({
    "conf/bblayers.conf": 'BBPATH = "${TOPDIR}"\nBBLAYERS = "${TOPDIR}/src/core/meta"\n',
    "src/core/meta/conf/layer.conf": `LAYERSERIES_CORENAMES = "${series}"\n`,
    "src/core/meta/conf/sanity.conf": "",
    ...(version && { "src/bitbake/lib/bb/__init__.py": `__version__ = "${version}"\n` }),
    ...files,
  });
}

const warnings = ({ logs }) => logs.filter(({ level }) => level === "warning").map(({ message }) => message);

test.each([
  ["kirkstone", "2.0"],
  ["whinlatter", "2.16"],
  ["wrynose blacksail", "master"],
])("the series %s calls for the dialect %s", (series, name) => {
  expect(checkout(series).configure().session.dialect.name).toBe(name);
});

test("the version that is reported is that of the BitBake beside the layers", () => {
  const space = checkout("scarthgap", "2.8.0", { "conf/local.conf": 'VERSION := "${@bb.__version__}"\n' });
  expect(space.configure().data.get("VERSION")).toBe("2.8.0");
  expect(warnings(space)).toEqual([]);
});

test("a BitBake from before a fix that changed hashes is followed, and the name tells a farm so", () => {
  const unsplit = "excluded = d.getVar('BB_SIGNATURE_EXCLUDE_FLAGS')\nmoddep[4]\n";
  const { dialect } = checkout("scarthgap", "2.8.1", { "src/bitbake/lib/bb/data.py": unsplit }).configure().session;
  expect(dialect).toMatchObject({ name: "2.8.1+flag-substrings", excludesFlagsBySubstring: true });
  expect(dialectNamed(dialect.name)).toEqual(dialect);
});

test.each([
  ["honister", "", /release 'honister', which Bakehouse does not know.*1\.46 \(dunfell\).*--dialect/s],
  ["scarthgap", "1.52.0", /is BitBake 1\.52\.0, which Bakehouse does not know/],
  ["wrynose", "2.21.0", /is BitBake 2\.21\.0, which Bakehouse does not know/],
])("an unknown release is refused unless a dialect is named (%s %s)", (series, version, message) => {
  const space = checkout(series, version);
  expect(() => space.configure()).toThrow(message);
  expect(space.configure({ dialect: "2.0" }).session.dialect.series).toBe("kirkstone");
  expect(runCommand(space.folder, ["build", "--version"])).toMatchObject({ status: 1, stdout: "" });
});

test("a layer that adds an older series is not taken for the core", () => {
  const space = checkout("scarthgap", "2.8.0", {
    "conf/bblayers.conf": 'BBPATH = "${TOPDIR}"\nBBLAYERS = "${TOPDIR}/own/mine/compat ${TOPDIR}/src/core/meta"\n',
    "own/mine/compat/conf/layer.conf": 'LAYERSERIES_CORENAMES += "kirkstone"\n',
  });
  expect(space.configure().session.dialect.version).toBe("2.8.0");
});

test.each([
  ["whinlatter", "2.15.2", "whinlatter", /between two releases; following the rules of 2\.16/],
  ["blacksail future", "", "blacksail", /release 'future', which Bakehouse does not know.* rules of master/],
  ["kirkstone", "2.8.1", "scarthgap", /Following BitBake 2\.8\.1 .* made for 2\.0/],
])("%s with BitBake %s is never taken for granted", (series, version, followed, message) => {
  const space = checkout(series, version);
  expect(space.configure().session.dialect.series).toBe(followed);
  expect(warnings(space)).toEqual([expect.stringMatching(message)]);
});

test("dunfell reads its list of layers with underscores, and the environment by the old names", () => {
  const list = 'BBPATH = "${TOPDIR}"\nBBLAYERS = ""\nBBLAYERS_append = " ${TOPDIR}/src/core/meta"\n';
  const environment = { PATH: process.env.PATH, BB_ENV_EXTRAWHITE: "BOARD", BOARD: "small", OTHER: "hidden" };
  const { data } = checkout("dunfell", "", { "conf/bblayers.conf": list }).configure({ environment });
  expect(["BOARD", "OTHER", "BB_CURRENT_MC"].map((name) => data.get(name))).toEqual(["small", null, "default"]);
  expect(() => checkout("kirkstone").configure({ environment })).toThrow(/BB_ENV_EXTRAWHITE has been renamed/);
});

test("each row is found by its name and by its version, and nothing else is", () => {
  for (const row of dialects) expect([dialectNamed(row.name), dialectNamed(row.version)]).toEqual([row, row]);
  for (const name of ["", "2", "2.14", "2.14.0", "3.1.0", "kirkstone"]) {
    expect(() => dialectNamed(name)).toThrow(/Unknown dialect/);
  }
  expect(() => dialectNamed("2.8.1+other")).toThrow(/no rule 'other'. It takes \+flag-substrings/);
});
