// A recipe's Python can read what no cache keeps track of. These builds must not be wrong for that, or stay stuck.
import { expect, test } from "vitest";
import { localProject } from "../support/local-build.ts";

const outside = "open(d.expand('$' + '{TOPDIR}/outside')).read()";

test("the build after a base hash error parses again, and succeeds", async () => {
  const recipe = `V := "\${@${outside}}"\ndo_compile() {\n    echo \${V} > \${TOPDIR}/seen\n}`;
  const project = localProject({ a: recipe, b: recipe }, { files: { outside: "old" } });
  expect((await project.build("-g a b")).status).toBe(0);
  project.write({ outside: "new" });
  expect(await project.build("a")).toMatchObject({ status: 1, output: expect.stringContaining("basehash value") });
  expect((await project.build("a b")).status).toBe(0);
  expect(project.read("seen")).toBe("new\n");
  expect((await project.build("--why-parsed b")).output).toMatch(
    /^Parsed at \S+ because .*base hash.*:\n {2}\S+\/b\.bb\n/,
  );
});

test("a recipe that was parsed before, and is first built now, gets today's dependencies", async () => {
  const recipes = { a: `DEPENDS := "\${@${outside}}"`, old: "", fresh: "" };
  const project = localProject(recipes, { files: { outside: "old" } });
  expect((await project.build("-g old")).status).toBe(0);
  project.write({ outside: "fresh" });
  expect((await project.build("-c compile a")).ran).toEqual(["a:compile", "fresh:compile", "fresh:pack"]);
});

test("--no-shortcuts sees what the cache cannot", async () => {
  const recipes = { a: `DEPENDS := "\${@${outside}}"`, old: "", fresh: "" };
  const project = localProject(recipes, { files: { outside: "old" } });
  expect((await project.build("-g a")).status).toBe(0);
  project.write({ outside: "fresh" });
  expect((await project.build("--no-shortcuts -c compile a")).ran).toContain("fresh:pack");
});
