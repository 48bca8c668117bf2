import { existsSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, it } from "vitest";
import { workspace } from "../../test/support/workspace.ts";
import { preloadParseCache } from "./cache-preload.ts";
import { RecipeCatalog } from "./catalog.ts";
import { parsingEnvironment } from "./parse-mark.ts";

const twoRecipes = {
  "recipes/a_1.bb": 'include optional.inc\nrequire shared.inc\nBBCLASSEXTEND = "other"\n',
  "recipes/b_1.bb": "",
  "recipes/shared.inc": 'DEPENDS = "b"\n',
  "classes/other.bbclass": "",
};
const parsed = async (project) => (await project.catalog()).statistics.parsed;

it("parses again exactly the recipes whose inputs changed", async () => {
  const project = workspace(twoRecipes);
  expect([await parsed(project), await parsed(project)]).toEqual([2, 0]);
  for (const change of [
    { "recipes/shared.inc": 'DEPENDS = "c"\n' },
    { "optional.inc": 'PR = "r5"\n' },
    { "classes-recipe/other.bbclass": "" },
    { "recipes/a_%.bbappend": 'PE = "2"\n' },
  ]) {
    project.write(change);
    expect([await parsed(project), await parsed(project)]).toEqual([1, 0]);
  }
  const { recipes } = await project.catalog();
  expect(recipes.map(({ pn, pe, pr, depends }) => [pn, pe, pr, depends])).toEqual([
    ["a", "2", "r5", ["c"]],
    ["a-other", "2", "r5", ["c"]],
    ["b", "", "", []],
  ]);
});

it("signs again when a file that a task's checksums look for appears", async () => {
  const project = workspace({
    "recipes/a.bb": `F = "\${TOPDIR}/extra/deep/file"\ndo_build[file-checksums] = "\${F}:\${@os.path.exists(d.getVar('F'))}"\n`,
  });
  const listed = async () => {
    let signatures = new Map();
    await project.catalog(async (catalog) => {
      signatures = await catalog.sign([catalog.recipes[0].id]);
    });
    return [...signatures.values()][0].fileChecksums.do_build.split(":")[1];
  };
  expect(await listed()).toBe("False");
  project.write({ "extra/deep/file": "" });
  expect(await listed()).toBe("True");
  rmSync(join(project.folder, "extra/deep/file"));
  expect(await listed()).toBe("False");
});

it("finds a recipe that skips itself only while it is signed", async () => {
  const project = workspace({
    "recipes/a.bb":
      'def refuse():\n    raise bb.parse.SkipRecipe("no such arch")\ndo_build() {\n    echo ${@refuse()}\n}\n',
  });
  const lazy = await project.catalog(async (catalog) => {
    expect([...(await catalog.sign([catalog.recipes[0].id])).values()]).toEqual([{ skipped: "no such arch" }]);
  });
  const complete = await project.catalog(undefined, { signAll: true });
  expect([lazy.statistics.skipped, complete.statistics.skipped]).toEqual([0, 1]);
});

it("takes a cache that was cut short for an empty one", async () => {
  const project = workspace(twoRecipes);
  await parsed(project);
  const file = join(project.folder, "cache/bakehouse-recipes.dat");
  for (const kept of [0, 0.5, 0.99]) {
    const bytes = readFileSync(file);
    writeFileSync(file, bytes.subarray(0, bytes.length * kept));
    expect(await parsed(project)).toBe(2);
  }
});

it("adds a small change to the end of the cache, and loses only that if it is cut short", async () => {
  const project = workspace(twoRecipes);
  const file = join(project.folder, "cache/bakehouse-recipes.dat");
  await parsed(project);
  const whole = readFileSync(file);
  for (const name of ["a", "b"]) {
    project.write({ [`recipes/${name}_1.bb`]: 'PR = "r7"\n' });
    expect([await parsed(project), await parsed(project)]).toEqual([1, 0]);
  }
  expect((await project.catalog()).recipes.map(({ pr }) => pr)).toEqual(["r7", "r7"]);
  const amended = readFileSync(file);
  expect(amended.subarray(0, whole.length)).toEqual(whole);
  writeFileSync(file, amended.subarray(0, -5));
  expect([await parsed(project), await parsed(project)]).toEqual([2, 0]);
});

it("uses what was read ahead of the configuration, unless another command has replaced it", async () => {
  const project = workspace(twoRecipes);
  const signatures = async () => {
    let found = [];
    const { statistics } = await project.catalog(async (catalog) => {
      found = [...(await catalog.sign(catalog.recipes.map(({ id }) => id)))];
    });
    return { found, parsed: statistics.parsed };
  };
  const { found } = await signatures();
  expect([...preloadParseCache(project.folder)]).toHaveLength(3);
  expect(await signatures()).toEqual({ found, parsed: 0 });
  expect([...preloadParseCache(project.folder)]).toHaveLength(3);
  rmSync(join(project.folder, "cache/bakehouse-recipes.dat"));
  expect(await signatures()).toEqual({ found, parsed: 2 });
});

it("gives the same recipes, in order, when workers share the parse", async () => {
  const slow = "python () {\n    time.sleep(0.05)\n    d.setVar('PR', 'r' + d.getVar('PN'))\n}\n";
  const names = Array.from({ length: 60 }, (_, n) => `r${100 + n}`);
  const { recipes } = await workspace(Object.fromEntries(names.map((name) => [`recipes/${name}.bb`, slow]))).catalog();
  expect(recipes.map((recipe) => recipe.pr)).toEqual(names.map((name) => `r${name}`));
});

it("shows first, in its profile, an expression that calls git in every recipe", async () => {
  const project = workspace({
    ...twoRecipes,
    "conf/local.conf": `PR = "\${@bb.process.run('git --version; sleep 0.1')[0].strip()}"\n`,
  });
  const { profile } = await project.catalog(undefined, { profile: true });
  expect(profile.report().split("\n")[2]).toMatch(/\s2 {2}\$\{@bb\.process\.run\('git --version/);
});

const reasonOf = async (project) => {
  const catalog = await project.catalog();
  const { reason } = catalog.lastParseOf(catalog.recipes[0].id);
  return catalog.statistics.parsed > 0 ? reason.replaceAll(project.folder, "") : "not parsed";
};

it("parses every recipe after any change to the configuration, and says which", async () => {
  const fromDisk = `\${@open(d.expand('$' + '{TOPDIR}/outside')).read()}`;
  const local = 'REV[vardepvalue] = "${OUTSIDE}"\n';
  const project = workspace({ ...twoRecipes, outside: "1", "conf/local.conf": "" });
  const steps = [
    [{}, "there was no parse cache"],
    [{}, "not parsed"],
    [{ "conf/local.conf": 'UNUSED = "1"\n' }, "UNUSED and /conf/local.conf changed"],
    [{ "conf/local.conf": 'UNUSED = "1"\n' }, "/conf/local.conf changed"],
    [{ "conf/local.conf": `${local}OUTSIDE = "${fromDisk}"\n` }, expect.stringContaining("OUTSIDE")],
    [{ outside: "2" }, "REV[vardepvalue] changed"],
    [{ "recipes/shared.inc": "" }, "/recipes/shared.inc changed"],
    [{ "optional.inc": "" }, "/optional.inc appeared"],
    [{ "recipes/a_1.bbappend": 'BB_DONT_CACHE = "1"\n' }, "its list of appends changed"],
    [{}, "it sets BB_DONT_CACHE, as AUTOREV does"],
  ];
  for (const [change, reason] of steps) {
    project.write(change);
    expect(await reasonOf(project)).toEqual(reason);
  }
});

it("reads and writes no cache without shortcuts", async () => {
  const project = workspace({ "recipes/a.bb": "python () {\n    pass\n}\n" });
  const environment = { PATH: process.env.PATH, BBPATH: project.folder, BAKEHOUSE_NO_SHORTCUTS: "1" };
  const catalog = await RecipeCatalog.open(project.configure({ environment }), { events: () => {} });
  await catalog.close();
  expect(catalog.lastParseOf(catalog.recipes[0].id).reason).toBe("shortcuts are off");
  expect(existsSync(join(project.folder, "cache"))).toBe(false);
});

it("signs again when the configuration exports another variable", async () => {
  const project = workspace({ "recipes/a.bb": "" });
  const hashes = new Set();
  for (const line of ["", 'export NEW = "1"', 'export NEW = "2"']) {
    project.write({ "conf/local.conf": `${line}\n` });
    await project.catalog(async (catalog) => {
      for (const signature of (await catalog.sign([catalog.recipes[0].id])).values())
        hashes.add(signature.baseHashes.do_build);
    });
  }
  expect(hashes.size).toBe(3);
});

it("ends when TMPDIR is removed, here or in the folder that it plans for", async () => {
  const local = 'CACHE = "${TOPDIR}/tmp/cache"\nPERSISTENT_DIR = "${TOPDIR}/cache"\n';
  const [client, planner] = [1, 2].map(() => workspace({ ...twoRecipes, "conf/local.conf": local }));
  const parsedByBoth = async () => {
    const environment = { PATH: process.env.PATH, BBPATH: planner.folder, ...parsingEnvironment(client.configure()) };
    const catalog = await RecipeCatalog.open(planner.configure({ environment }), { events: () => {} });
    await catalog.close();
    return [await parsed(client), catalog.statistics.parsed];
  };
  expect([await parsedByBoth(), await parsedByBoth()].flat()).toEqual([2, 2, 0, 0]);
  rmSync(join(client.folder, "tmp"), { recursive: true });
  expect(await parsedByBoth()).toEqual([2, 2]);
});

async function signedHash(project, name) {
  const id = join(project.folder, "recipes", name);
  let signatures = new Map();
  await project.catalog(async (catalog) => {
    signatures = await catalog.sign([id]);
  });
  return signatures.get(id).baseHashes.do_build;
}

it("parses an edited recipe once, not twice, if the last command signed it", async () => {
  const recipe = (value) =>
    `V = "${value}"\ndo_build[vardeps] = "V"\npython () {\n    open(d.expand("\${TOPDIR}/parses"), "a").write("x")\n}\n`;
  const project = workspace({ "recipes/a.bb": recipe(1) });
  const first = await signedHash(project, "a.bb");
  project.write({ "recipes/a.bb": recipe(22), parses: "" });
  expect(await signedHash(project, "a.bb")).not.toBe(first);
  expect(readFileSync(join(project.folder, "parses"), "utf8")).toBe("x");
});

it("gives the same hash from remembered analyses, from damaged ones, and another after a library's edit", async () => {
  const library = (name) => `def read(d):\n    return d.getVar("${name}")\n`;
  const project = workspace({
    "conf/bblayers.conf": 'BBLAYERS = "${TOPDIR}/layer"\n',
    "layer/conf/layer.conf": "addpylib ${TOPDIR}/lib mine\n",
    "lib/mine/__init__.py": 'BBIMPORTS = ["part"]\n',
    "lib/mine/part.py": library("A"),
    "recipes/a.bb": 'A = "1"\nBB = "2"\npython do_build() {\n    mine.part.read(d)\n}\n',
  });
  const hashAgain = () => {
    rmSync(join(project.folder, "cache/bakehouse-recipes.dat"));
    return signedHash(project, "a.bb");
  };
  const first = await signedHash(project, "a.bb");
  expect(await hashAgain()).toBe(first);
  const remembered = readFileSync(join(project.folder, "cache/bakehouse-code.dat"), "utf8");
  project.write({ "cache/bakehouse-code.dat": remembered.slice(0, -9) });
  expect(await hashAgain()).toBe(first);
  project.write({ "lib/mine/part.py": library("BB") });
  expect(await hashAgain()).not.toBe(first);
});

it("gives each recipe its own copy of a large JSON text that a class loads, and serves a thread too", async () => {
  const loads = `python () {
    import json
    time.sleep(0.05)
    loaded = json.loads(json.dumps({"rows": [{"seen": []} for _ in range(3000)]}))
    loaded["rows"][7]["seen"].append(d.getVar("PN"))
    d.setVar("PR", " ".join(loaded["rows"][7]["seen"]))
}\n`;
  const threaded = `python () {
    import threading
    thread = threading.Thread(target=lambda: d.setVar("PR", d.getVar("PN")))
    thread.start()
    thread.join()
}\n`;
  const names = Array.from({ length: 60 }, (_, n) => `r${100 + n}`);
  const files = Object.fromEntries(names.map((name, n) => [`recipes/${name}.bb`, n === 55 ? threaded : loads]));
  const { recipes } = await workspace(files).catalog();
  expect(recipes.map((recipe) => recipe.pr)).toEqual(names);
});
