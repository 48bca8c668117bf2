// OpenEmbedded's extensible SDK copies the folder that `bb.__file__` lies in, and expects it to be named `bitbake`.
// So dist/bitbake is a whole Bakehouse for local builds, laid out like BitBake.
import { cpSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { basename, join } from "node:path";

export function bundlePortable(root) {
  const [dist, folder] = [join(root, "dist"), join(root, "dist/bitbake")];
  const copy = (from, to) =>
    cpSync(from, join(folder, to), { recursive: true, filter: (path) => !/^__pycache__$|\.v8$/.test(basename(path)) });
  for (const name of readdirSync(dist).filter((each) => each !== "web")) copy(join(dist, name), `dist/${name}`);
  // The compiled forms are most of the size, and V8 passes over an empty one.
  for (const name of readdirSync(join(folder, "dist/bundles")))
    writeFileSync(join(folder, `dist/bundles/${name}.v8`), "");
  for (const part of ["lib", "bin"]) copy(join(root, "engine/python", part), part);
  for (const file of readdirSync(join(folder, "bin")).map((name) => join(folder, "bin", name))) {
    writeFileSync(file, readFileSync(file, "utf8").replace("../../../dist/", "../dist/"));
  }
}
