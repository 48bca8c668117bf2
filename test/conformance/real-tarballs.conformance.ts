import { execFileSync } from "node:child_process";
import { join, resolve } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { RealFarm } from "../farm/support/real-farm.ts";
import { serveTarballs } from "../farm/support/tarballs.ts";
import { BUILD_PACKAGES, baseImage } from "../support/services/base-image.ts";
import { dockerEngine } from "../support/services/docker.ts";
import { sourcesFolder } from "./reference-folder.ts";

const [LUA, LZ4] = ["lua5.4_5.4.4.orig.tar.gz", "lz4_1.9.4.orig.tar.gz"];
const VERSIONS_SOURCE = `#include <lauxlib.h>
#include <lualib.h>
#include <lz4.h>

int main(void) {
    lua_State *lua = luaL_newstate();
    luaL_openlibs(lua);
    lua_pushstring(lua, LZ4_versionString());
    lua_setglobal(lua, "lz4");
    return luaL_dostring(lua, "print(_VERSION, lz4)");
}
`;
const VERSIONS_RECIPE = `DEPENDS = "lua lz4"
SRC_URI = "file://versions.c"
S = "\${UNPACKDIR}"
do_compile() {
    $CC $CPPFLAGS versions.c $LDFLAGS -llua -llz4 -lm -o versions
}
do_install() {
    install -D versions "\${D}/bin/versions"
}
`;

test("the example's classes build Lua and LZ4 on three Docker agents", async () => {
  const server = await serveTarballs([LUA, LZ4].map((name) => resolve(sourcesFolder(), name)));
  onTestFinished(server.close);
  const image = await baseImage(await dockerEngine(), [...BUILD_PACKAGES, "wget"]);
  const farm = await RealFarm.start({ agents: 3, agentFlags: ["--slots=1", `--image=${image}`] });
  onTestFinished(() => farm.close());

  const [first, second] = [farm.project("salt"), farm.project("salt")];
  for (const project of [first, second]) {
    const make = (settings: string) => `inherit make\nCFLAGS = "-O0"\nMAKE_ARGUMENTS = "${settings}"\n`;
    project.write("recipes/lua/lua_5.4.4.bb", server.sourceOf(LUA) + make("PLAT=posix MYCFLAGS=-O0 INSTALL_TOP=${D}"));
    project.write("recipes/lz4/lz4_1.9.4.bb", server.sourceOf(LZ4) + make("BUILD_SHARED=no"));
    project.write("recipes/versions/versions_1.0.bb", VERSIONS_RECIPE);
    project.write("recipes/versions/versions.c", VERSIONS_SOURCE);
  }

  const built = await first.build(farm.access, "versions");
  expect(built.recipes("do_compile", "ran")).toEqual(["lua", "lz4", "versions"]);
  expect(
    new Set(built.tasks.filter(({ task }) => task === "do_compile").map(({ agent }) => agent)).size,
  ).toBeGreaterThan(1);

  const restored = await second.build(farm.access, "versions");
  expect(restored.recipes("do_compile", "ran")).toEqual([]);
  for (const project of [first, second]) {
    expect(project.run("lua", "-e", "print(6 * 7)")).toBe("42\n");
    expect(project.run("versions")).toBe("Lua 5.4\t1.9.4\n");
    const lz4 = (flag: string, input) => execFileSync(join(project.folders.programs, "lz4"), [flag], { input });
    expect(lz4("-dc", lz4("-zc", "there and back")).toString()).toBe("there and back");
  }

  second.append("recipes/lz4/lz4_1.9.4.bb", 'CFLAGS += "-g"');
  const edited = await second.build(farm.access, "versions");
  expect(edited.recipes("do_compile", "ran")).toEqual(["lz4", "versions"]);
  expect(farm.gate.calls.toSorted()).toEqual(["lua", "lz4", "lz4", "versions", "versions"]);
  expect(server.downloads.toSorted()).toEqual([LUA, LZ4]);
});
