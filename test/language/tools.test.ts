import { execFileSync } from "node:child_process";
import { readdirSync, readFileSync, readlinkSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { pythonLibrary } from "../../engine/installation.ts";
import { runCommand } from "../support/command.ts";
import { layeredProject } from "../support/layered-project.ts";
import { workspace } from "../support/workspace.ts";

function project(more = {}) {
  const { folder } = workspace({ ...layeredProject, ...more });
  for (const own of ["conf/bitbake.conf", "classes"]) rmSync(join(folder, own), { recursive: true });
  const run = (words) => runCommand(folder, words.split(" "));
  return {
    folder,
    run,
    rows: (words) => run(words).stdout.trimEnd().replace(/ +/g, " ").split("\n"),
    layerList: () => readFileSync(join(folder, "conf/bblayers.conf"), "utf8"),
  };
}

describe("getvar", () => {
  it("prints a value with its history, or alone", () => {
    const { run, rows } = project();
    expect(rows("getvar -r virtual/tool FEATURES").slice(1)).toEqual([
      "# $FEATURES [3 operations]",
      "# set ./meta-upper/recipes/tool_1.0.bb:5",
      '# "a"',
      "# set ./meta-upper/recipes/tool_1.0.bb:6",
      '# [doc] "In ${COLOUR}"',
      "# append ./meta-upper/recipes/tool_%.bbappend:1",
      '# "b"',
      "# pre-expansion value:",
      '# "a b"',
      'FEATURES="a b"',
    ]);
    expect(run("getvar -r tool --value -f doc FEATURES")).toEqual({ status: 0, stdout: "In reddish\n", stderr: "" });
    expect(rows("getvar --value LATE")).toEqual(["late"]);
  });

  it("fails for what is not there", () => {
    const { run } = project();
    expect(run("getvar UNSET")).toEqual({
      status: 1,
      stdout: "",
      stderr: "ERROR: The variable 'UNSET' is not defined\n",
    });
    expect(run("getvar -r broken PN")).toMatchObject({ status: 1, stderr: expect.stringContaining("not today") });
  });
});

it("shows with -e the provider that a build would use, and the files that were read or missed", () => {
  const { run } = project({ "conf/local.conf": 'include absent.conf\nASSUME_PROVIDED = "lib"\n' });
  const { stdout } = run("build -e virtual/tool");
  expect(stdout).toContain("# conf/bitbake.conf includes:\n#   ./conf/local.conf includes:\n#     absent.conf\n");
  expect(stdout).toContain('\nPV="1.0"\n');
  expect(stdout).toContain("\n_task_deps=\"{'tasks': ['do_build'], 'parents': {'do_build': []}, 'mcdepends': {}");
  expect(stdout).toContain("# line: 1, file: ./meta-lower/classes/base.bbclass\ndo_build() {\n    echo tool\n}\n");
  expect(run("build -e lib")).toMatchObject({ status: 1, stderr: "ERROR: lib is in ASSUME_PROVIDED\n" });
});

describe("layers", () => {
  it("lists layers, recipes, overlays and appends", () => {
    const { run, rows } = project();
    expect(rows("layers show-layers").slice(2)).toEqual(["lower ./meta-lower 5", "upper ./meta-upper 6"]);
    expect(rows("layers show-recipes b* o* -q")).toEqual([
      "=== Matching recipes: ===",
      ...["broken:", " meta-lower unknown (skipped: not today)", "old:", " meta-lower 1.1", " meta-lower 2.0"],
    ]);
    expect(rows("layers show-overlayed -s")).toEqual([
      ...["=== Overlayed recipes ===", "lib:", " meta-upper 1:3", " meta-lower 1:3"],
      ...["=== Overlayed classes ===", "helper.bbclass:", " meta-lower", " meta-upper"],
    ]);
    expect(run("layers show-appends old")).toEqual({
      status: 0,
      stdout: "=== Matched appended recipes ===\nold_2.0.bb:\n  ./meta-upper/recipes/old_2.0.bbappend\n",
      stderr: "WARNING: old_1.1.bb: missing append for preferred version\n",
    });
  });

  it("adds a layer only if the configuration still parses, and removes one even if it does not", () => {
    const { run, layerList } = project();
    const before = layerList();
    expect(run("layers add-layer meta-needy")).toMatchObject({ status: 1, stderr: expect.stringContaining("'extra'") });
    expect(layerList()).toBe(before);
    expect(run("layers add-layer -F meta-needy").status).toBe(0);
    expect(layerList()).toContain("/meta-needy \\\n");
    expect(run("layers remove-layer meta-needy").status).toBe(0);
    expect(layerList()).toBe(before);
  });

  it("edits a list that Windows has saved", () => {
    const text = `\ufeff${layeredProject["conf/bblayers.conf"].replaceAll("\n", "\r\n")}`;
    const { run, layerList } = project({ "conf/bblayers.conf": Buffer.from(text, "utf16le") });
    expect(run("layers remove-layer meta-upper").status).toBe(0);
    expect(layerList()).toBe('BBPATH = "${TOPDIR}"\nBBLAYERS ?= " \\\n  ${TOPDIR}/meta-lower \\\n  "\n');
  });

  it("shows what one layer needs of another", () => {
    const { rows } = project({
      "meta-upper/recipes/user.bb":
        'require conf/shared.inc\ninherit helper\nDEPENDS = "old lib"\nRRECOMMENDS:user = "old"\n',
      "meta-lower/conf/shared.inc": "",
    });
    expect(
      rows("layers show-cross-depends").filter((row) => row.includes("user.bb") && !row.includes("base.bb")),
    ).toEqual([
      "meta-upper/recipes/user.bb DEPENDS meta-lower/recipes/old_1.1.bb",
      "meta-upper/recipes/user.bb RRECOMMENDS meta-lower/recipes/old_1.1.bb",
      "meta-upper/recipes/user.bb inherits meta-lower/classes/helper.bbclass",
      "meta-upper/recipes/user.bb requires meta-lower/conf/shared.inc",
    ]);
    expect(rows("layers show-cross-depends -i meta-lower")).toEqual([""]);
  });

  it("flattens layers into one that gives the same values", () => {
    const { run, folder } = project({ "meta-upper/recipes/lib_3.bb": 'FROM = "upper"\n' });
    expect(run("layers flatten flat").stdout).toContain("Skipping overlayed file ./meta-lower/recipes/lib_3.bb");
    expect(run("layers flatten flat")).toMatchObject({ status: 1, stderr: "ERROR: flat is not empty\n" });
    writeFileSync(join(folder, "conf/bblayers.conf"), 'BBPATH = "${TOPDIR}"\nBBLAYERS = "${TOPDIR}/flat"\n');
    expect(run("getvar -r lib --value FROM").stdout).toBe("upper\n");
    expect(readFileSync(join(folder, "flat/recipes/tool_1.0.bb"), "utf8")).toMatch(
      /from meta-upper #+\nFEATURES \+= "b"\n$/,
    );
  });

  it("flattens linked folders into copies, and leaves what they lead to alone", () => {
    const { run, folder } = project({
      "shared/a": "lower",
      outside: "far",
      "meta-upper/files/a": "upper",
      "meta-upper/files/b": "",
    });
    const links = {
      "meta-lower/files": join(folder, "shared"),
      "meta-lower/near": "../outside",
      "shared/loop": join(folder, "shared"),
      "shared/run": "/run",
    };
    for (const [name, target] of Object.entries(links)) symlinkSync(target, join(folder, name));
    const text = (name) => readFileSync(join(folder, name), "utf8");
    expect(run("layers flatten out/flat").status).toBe(0);
    expect(["shared/a", "out/flat/files/a", "out/flat/near"].map(text)).toEqual(["lower", "upper", "far"]);
    expect(readlinkSync(join(folder, "out/flat/files/run"))).toBe("/run");

    symlinkSync("../../meta-extra", join(folder, "meta-upper/files/loop"));
    expect(run("layers flatten again")).toMatchObject({
      status: 1,
      stderr: expect.stringContaining("a link in another"),
    });
    expect(readdirSync(join(folder, "shared")).sort()).toEqual(["a", "loop", "run"]);
  });

  it("runs config-build's subcommands while a fragment is missing", () => {
    const { run } = project({
      "conf/local.conf": 'LIST = "upper/gone"\nNONE = ""\naddfragments conf/fragments LIST NONE NONE\n',
      "meta-upper/lib/bbconfigbuild/listing.py": `from bblayers.common import LayerPlugin
class Plugin(LayerPlugin):
    def register_commands(self, commands):
        self.add_command(commands, "list", lambda _: print(self.tinfoil.config_data.getVar("LIST")), parserecipes=False)
def plugin_init(plugins):
    return Plugin()
`,
    });
    expect(run("getvar LIST").stderr).toContain("upper/gone");
    expect(run("config-build -q list")).toEqual({ status: 0, stdout: "upper/gone\n", stderr: "" });
  });

  it("runs a subcommand that a layer defines", () => {
    const { run, rows } = project({
      "meta-upper/lib/bblayers/colour.py": `from bblayers.common import LayerPlugin
class Plugin(LayerPlugin):
    def show(self, args):
        "Show a variable"
        print(self.tinfoil.config_data.getVar(args.name), self.get_layer_name(self.bbfile_collections["upper"]))
    def register_commands(self, commands):
        self.add_command(commands, "show-one", self.show, parserecipes=False).add_argument("--name")
def plugin_init(plugins):
    return Plugin()
`,
    });
    expect(rows("layers show-one --name COLOUR")).toEqual(["reddish meta-upper"]);
    expect(run("layers show-one --help").stdout).toContain("--name NAME");
    expect(run("layers show-layer")).toMatchObject({ status: 2, stderr: expect.stringContaining("mean show-layers?") });
  });
});

it("answers a tinfoil script in a plain Python that has our lib/ on its path", () => {
  const script = `import bb.tinfoil
with bb.tinfoil.Tinfoil() as tinfoil:
    tinfoil.prepare()
    print([f"{recipe.pn}-{recipe.pv}" for recipe in tinfoil.all_recipes()], tinfoil.parse_recipe("tool").getVar("FEATURES"))
    try:
        tinfoil.run_command("generateTargetsTree")
    except bb.tinfoil.TinfoilCommandFailed as error:
        print(error)`;
  const env = { PATH: process.env.PATH, PYTHONPATH: pythonLibrary };
  const output = execFileSync("python3", ["-c", script], { cwd: project().folder, env, encoding: "utf8" });
  expect(output).toContain("['lib-3', 'lib-native-3', 'old-1.1', 'tool-1.0'] a b\n");
  expect(output).toContain("does not support the command generateTargetsTree");
});
