// What must hold the same with and without a farm. `access` is the farm's variables, or empty.
import { expect } from "vitest";
import { type Release, referenceFolder } from "../reference.ts";
import { layerOf, localSettings, OfflineFolder, ownRecipesOnly } from "./offline-folder.ts";

export const wholeMatch = /Sstate summary: Wanted [1-9]\d* .* Missed 0 .*\(100% match/;

export async function equivalentOutputSparesDependents(release: Release, place: string, access = {}) {
  const equivalence = 'BB_SIGNATURE_HANDLER = "OEEquivHash"\nBB_HASHSERVE = "auto"\n';
  const folder = new OfflineFolder(release, `${place}-equivalence`).reset(ownRecipesOnly + equivalence);
  const build = () => folder.bakehouse("-c populate_sysroot greeter", access);
  const say = (text: string) => folder.write("appends/lua_%.bbappend", `do_install:append() {\n    echo ${text}\n}\n`);
  // A native program holds the path of its build, so one from another folder's cache is not the same output.
  say("first");
  expect((await build()).compiled).toContain("lua-native");
  say("the same output");
  const { ran, compiled } = await build();
  expect(ran("do_install").map(({ recipe }) => recipe)).toEqual(["lua-native"]);
  expect(compiled).not.toContain("greeter");
  expect((await build()).ran("do_populate_sysroot")).toEqual([]);
}

/** `folder` is set up by OpenEmbedded's script, and everything but greeter must be there to be restored. */
export async function scriptForBitbake(folder: OfflineFolder, access = {}) {
  const { release } = folder;
  const output = await folder.shell(
    `export BITBAKEDIR=$(bakehouse compat-dir)
    . ${referenceFolder(release.name, "oe-core/oe-init-build-env")} project
    bitbake-layers add-layer ${layerOf(release)}
    cat >> conf/local.conf <<'END'\n${localSettings()}${ownRecipesOnly}SSTATE_DIR = "${folder.path}/sstate-cache"\nEND
    echo "version $(bitbake-getvar -q -r lz4 --value PV)"
    bitbake greeter
    bitbake -c cleansstate greeter
    echo cleaned
    bitbake greeter
    ls tmp*/deploy/deb/*/greeter_*.deb`,
    access,
  );
  const [before = "", after = ""] = output.split(/^cleaned$/m);
  const compiled = (text: string) => text.match(/\S+(?=: task do_compile: Started)/g) ?? [];
  expect(before).toMatch(/^version 1\.9\.4$/m);
  expect([compiled(before), compiled(after)]).toEqual([[], ["greeter-1.0-r0"]]);
}
