import { expect, test } from "vitest";
import { workspace } from "../../test/support/workspace.ts";

function parse(recipe, { local = "", dialect = "2.18" } = {}) {
  const space = workspace({ "conf/local.conf": `OVERRIDES = "board"\n${local}\n`, "recipes/app_1.bb": `${recipe}\n` });
  const d = space.recipe("app_1.bb", { dialect });
  const said = space.logs.filter(({ level }) => level === "warning");
  return { d, warnings: said.map(({ message }) => message.replace(space.folder, "")) };
}

test("an override in the old spelling is named with its place and its cure, and keeps its value", () => {
  const { d, warnings } = parse('\nRDEPENDS_${PN} += "lib"');
  expect(warnings).toEqual([
    "/recipes/app_1.bb:2: RDEPENDS_${PN} is in the old override syntax, and has no effect. To make it an override, write RDEPENDS:${PN}.",
  ]);
  expect([d.get("RDEPENDS_app"), d.get("RDEPENDS:app")]).toEqual([" lib", null]);
});

test.each([
  ['FILES_${PN}-dev = "x"', "FILES:${PN}-dev"],
  ['INSANE_SKIP_libfoo = "x"', "INSANE_SKIP:libfoo"],
  ["pkg_postinst_ontarget_${PN}() {\n    :\n}", "pkg_postinst_ontarget:${PN}"],
  ['MY_OWN_class-native = "x"', "MY_OWN:class-native"],
  ['SRC_URI_board = "x"', "SRC_URI:board"],
])("%s is warned of", (recipe, cure) => {
  expect(parse(recipe).warnings).toEqual([expect.stringContaining(`write ${cure}.`)]);
});

test("one in the configuration is warned of once, and not for each recipe", () => {
  const { warnings } = parse("", { local: 'PACKAGECONFIG_pn-app = "x"' });
  expect(warnings).toEqual([expect.stringMatching(/^\/conf\/local\.conf:2: .* write PACKAGECONFIG:pn-app\.$/)]);
});

test.each([
  'RDEPENDS_base = "x"\nRDEPENDS:${PN} = "${RDEPENDS_base}"',
  'FILES_one = "x"\npython () {\n    d.getVar("FILES_one")\n}',
  'SRC_URI_board = "x"\nSRC_URI = "${SRC_URI_${OVERRIDES}}"',
  'SRC_URI_other = "x"\nSRCREV_board = "x"\nFILES_SOLIBSDEV = ""\nALTERNATIVE_PRIORITY_sh = "1"',
  'PREFERRED_VERSION_app = "1"\nPREFERRED_PROVIDER_virtual/libc = "musl"',
  "pkg_postinst_ontarget:${PN}() {\n    :\n}",
])("%s is not", (recipe) => {
  expect(parse(recipe).warnings).toEqual([]);
});

test("where the old spelling works, nothing is said", () => {
  expect(parse('RDEPENDS_${PN} = "lib"', { dialect: "1.46" }).warnings).toEqual([]);
});
