import { readdirSync, readFileSync } from "node:fs";
import { dirname, join, relative } from "node:path";
import { expect, test } from "vitest";
import { packageRoot } from "./installation.ts";

/** From the bottom up. A file directly in `engine/` that is not named here lies below them all. */
const layers = [
  "text",
  "syntax",
  // An expansion runs Python, which expands: these are one thing.
  "datastore python session.ts",
  "evaluation",
  "signature",
  "fetch",
  "config",
  "recipe",
  "equivalence",
  "plan",
  "operations.ts load-configuration.ts",
  "why",
  "run",
  "schedule",
  "drive",
  "build",
  "script",
].map((names) => names.split(" "));

const engine = join(packageRoot, "engine");
const folderOf = (file: string) => file.split("/")[0];
const heightOf = (file: string) => layers.findIndex((names) => names.includes(folderOf(file)));

const sources = readdirSync(engine, { recursive: true, encoding: "utf8" }).filter((file) =>
  /(?<!\.test)\.ts$/.test(file),
);
const imports = sources.flatMap((file) =>
  [...readFileSync(join(engine, file), "utf8").matchAll(/(?:from |import ?\(?)"(\.[^"]+)"/g)].map(([, path]) => ({
    file,
    imported: relative(engine, join(engine, dirname(file), path)),
  })),
);

test("each folder of the engine has its place among the layers", () => {
  expect(sources.filter((file) => file.includes("/") && heightOf(file) < 0)).toEqual([]);
});

test("the engine imports nothing from the rest of the project", () => {
  expect(imports.filter(({ imported }) => imported.startsWith(".."))).toEqual([]);
});

test("imports lead downwards, types included", () => {
  // A program puts the layers together, and nothing imports it.
  const upwards = imports.filter(
    ({ file, imported }) => heightOf(imported) > heightOf(file) && !file.endsWith(".main.ts"),
  );
  expect(upwards).toEqual([]);
});
