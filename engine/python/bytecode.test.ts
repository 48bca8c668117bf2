import { readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { workspace } from "../../test/support/workspace.ts";

const setting = (value) => ({ "recipes/a.bb": `python () {\n    d.setVar("SEEN", "${value}")\n}\n` });

function compiledOnce() {
  const project = workspace(setting("first"));
  const seen = () => project.recipe("a.bb").get("SEEN");
  expect(seen()).toBe("first");
  const name = readdirSync(join(project.folder, "cache")).find((each) => each.startsWith("bakehouse-cpython"));
  return { project, seen, file: join(project.folder, "cache", name) };
}

test("a function is compiled once for a build folder, and again when it is edited", () => {
  const { project, seen, file } = compiledOnce();
  const { size } = statSync(file);
  expect(seen()).toBe("first");
  expect(statSync(file).size).toBe(size);
  project.write(setting("other"));
  expect(seen()).toBe("other");
  expect(statSync(file).size).toBeGreaterThan(size);
});

test.each([
  ["changed", (text) => text.replace("first", "wrong")],
  ["cut short", (text) => text.slice(0, -9)],
  ["of another version", (text) => text.replaceAll("bhc1", "bhc9")],
])("compiled code that is %s is not used", (_, damage) => {
  const { seen, file } = compiledOnce();
  writeFileSync(file, damage(readFileSync(file, "latin1")), "latin1");
  expect([seen(), seen()]).toEqual(["first", "first"]);
});
