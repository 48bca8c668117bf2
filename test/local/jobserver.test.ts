import { mkdirSync, rmSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { countedJob, mostAtOnce, newestNinja } from "../support/counted-jobs.ts";
import { localProject, startBuild } from "../support/local-build.ts";

const LOG = "${TOPDIR}/jobs.log";
const JOBS = ["a", "b", "c", "d"];
const job = countedJob(LOG, "${PN}");
const file = (name, text) => `    cat > ${name} <<'END'\n${text}\nEND\n`;
const makefile = (command = job) => file("Makefile", `all: ${JOBS.join(" ")}\n${JOBS.join(" ")}:\n\t@${command}`);
const ninjaFile = (command = job) =>
  file("build.ninja", `rule job\n  command = ${command}\n${JOBS.map((name) => `build ${name}: job`).join("\n")}`);
const crates = `${file("Cargo.toml", `[workspace]\nmembers = ${JSON.stringify(JOBS)}`)}
${file("count", `#!/bin/sh\ncase "$*" in *lib.rs*) ${job};; esac\nexec "$@"`)}
    chmod +x count
    for name in ${JOBS.join(" ")}; do
        mkdir -p $name/src && touch $name/src/lib.rs
        printf '[package]\\nname = "%s"\\nversion = "1.0.0"\\n' $name > $name/Cargo.toml
    done
`;
const scripts = {
  make: `${makefile()}    make -j 4`,
  ninja: `${ninjaFile()}    ninja -j4`,
  cargo: `${crates}    RUSTC_WRAPPER=$PWD/count "cargo" build --offline -j 4`,
  cmake: `${file("job", job)}${file("CMakeLists.txt", `project(p NONE)\n${JOBS.map((name) => `add_custom_target(${name} ALL sh \${TOPDIR}/cmake/job)`).join("\n")}`)}
    cmake -G Ninja -B out -DCMAKE_MAKE_PROGRAM=ninja .
    eval CMAKE_BUILD_PARALLEL_LEVEL=4 cmake --build out --target all --`,
  meson: `${file("job", job)}${file("meson.build", `project('p')\n${JOBS.map((name) => `custom_target(output: '${name}', command: ['sh', files('job')], build_by_default: true)`).join("\n")}`)}
    meson setup out && cd out && meson compile -v -j 4`,
};

/** Builds on two cores, with a slot for every recipe. */
function project(bodies, local = "") {
  const recipes = Object.entries(bodies).map(([name, body]) => [
    `${name}_1.0`,
    `do_compile[dirs] = "\${TOPDIR}/\${PN}"\ndo_compile() {\n${body}\n}`,
  ]);
  const settings = `BB_NUMBER_THREADS = "8"\nexport PATH = "\${TOPDIR}/bin:/usr/bin:/bin"\n${local}`;
  const space = localProject(Object.fromEntries(recipes), { local: settings });
  mkdirSync(join(space.folder, "bin"));
  symlinkSync(newestNinja(), join(space.folder, "bin/ninja"));
  const build = async (status = 0, wrapper = []) => {
    const words = `-k ${Object.keys(bodies).join(" ")}`;
    const result = await startBuild(space.folder, words, { BBPATH: space.folder }, ["taskset", "-c", "0,1", ...wrapper])
      .result;
    expect(result.status, result.output).toBe(status);
    return result;
  };
  return { ...space, build, mostAtOnce: (name = "") => mostAtOnce(space.read("jobs.log"), name) };
}

test.each(Object.entries(scripts))("%s alone uses every core, and no more", async (name, script) => {
  const space = project({ [name]: script });
  await space.build();
  expect(space.mostAtOnce()).toBe(2);
});

test("all the tools at once never run more jobs than there are cores", async () => {
  const space = project(scripts);
  await space.build();
  expect(space.read("jobs.log").match(/\+/g)).toHaveLength(20);
  expect(space.mostAtOnce()).toBe(2);
});

test("a user has a jobserver though the name of its folder is taken", async () => {
  const space = project({ make: scripts.make });
  const user = 100_000 + process.pid;
  const [taken, next] = ["", "-1"].map((ending) => `/tmp/bakehouse-jobs-${user}${ending}`);
  onTestFinished(() => {
    for (const path of [taken, next]) rmSync(path, { recursive: true, force: true });
  });
  symlinkSync(space.folder, taken);
  await space.build(0, ["bwrap", "--dev-bind", "/", "/", "--unshare-user", "--uid", `${user}`]);
  expect(space.mostAtOnce()).toBe(2);
});

test("the setting turns it off, and changes no hash", async () => {
  const [on, off] = ["", 'BAKEHOUSE_JOBSERVER = "0"'].map((local) => project({ make: scripts.make }, local));
  const hashes = async (space) => {
    await space.build();
    space.write({ "conf/local.conf": `${space.read("conf/local.conf")}BAKEHOUSE_JOBSERVER = "${+(space === off)}"\n` });
    return (await space.build()).ran;
  };
  expect([await hashes(on), await hashes(off)]).toEqual([[], []]);
  expect([on.mostAtOnce(), off.mostAtOnce()]).toEqual([2, 4]);
  const { output } = await project({ make: scripts.make }, 'BAKEHOUSE_JOBSERVER = "two"').build(1);
  expect(output).toContain('BAKEHOUSE_JOBSERVER must be "1" or "0", not "two"');
});

test.each([
  ["a make without -j", `${makefile()}    make`],
  ["a make whose last word on it is -j1", `${makefile()}    make -j 4 -j1`],
  ["a make that Ninja starts", `${makefile()}${file("build.ninja", "rule r\n  command = make\nbuild x: r")}    ninja`],
])("%s stays serial", async (_, script) => {
  const space = project({ serial: script });
  await space.build();
  expect(space.mostAtOnce()).toBe(1);
});

test("a Ninja that cannot take part keeps its own -j", async () => {
  const space = project({ old: `${ninjaFile()}    PATH=/usr/bin:/bin ninja -j4` });
  await space.build();
  expect(space.mostAtOnce()).toBe(4);
});

test("the tool gets its arguments, environment and input, and the script gets its exit code", async () => {
  const rule = "@env | grep -v ^M[AF] | sort; echo '$(WORDS)'; cat; trap; yes | head -1; exit 3";
  const script = `${file("Makefile", `all:\n\t${rule}`)}
    echo input | ONLY_HERE=1 LC_ALL= LANG=C make -j2 'WORDS=a  "b"' > ../said 2>&1 || echo "$? \${ONLY_HERE-unset}" >> ../said
    PATH=/nowhere make -j2 2>/dev/null || echo $? >> ../said`;
  const said = async (local) => {
    const space = project({ probe: script }, local);
    await space.build();
    return space.read("said").replaceAll(space.folder, "");
  };
  const shared = await said("");
  expect(shared).toMatch(/ONLY_HERE=1\n[\s\S]*a {2}"b"\ninput\ny\n.*Error 3\n2 unset\n127\n$/);
  expect(shared).toBe(await said('BAKEHOUSE_JOBSERVER = "0"'));
});

const answer = file("Makefile", "all:\n\t@echo 1.2");
test.each([
  ["a traced command's output", `${answer}    set -x; make -j2 > out 2>&1; set +x; cat out`, "1.2"],
  ["Ninja's collected output", `${ninjaFile("true")}    ninja --quiet -j2 | wc -l`, "0"],
  ["hash", "    PATH=/nowhere; hash ninja 2>/dev/null || echo none", "none"],
  ["a lookup in an export", "    export FOUND=$(command -v make)\n    echo $FOUND || make", "/usr/bin/make"],
  ["a lookup in a sourced file", "    printf 'command -%s make' v > look; . ./look || make", "/usr/bin/make"],
  ["a wrapper without #!", "    echo 'echo $*' > make; chmod +x make; PATH=$PWD:$PATH; make -j2", "-j2"],
  ["a PATH that is not exported", "    cp /bin/echo cargo; unset PATH; PATH=$PWD; cargo build", "build"],
  [
    "a rule that redirects low descriptors",
    `${file("Makefile", "all:\n\t@exec 7>x 8>x 9>x; $(MAKE) -s a b c; echo made; cat x\na b c:\n\t@sleep 0.2")}    make -j4`,
    "made",
  ],
  [
    "a makefile's own -j",
    `${file("own", "MAKEFLAGS += -j8\nall:\n\t@echo $(filter -j%,$(MAKEFLAGS))")}    make -s -j2 -C ../probe -f own`,
    "-j2",
  ],
  [
    "what $(shell) collects from a make, in an included file",
    `${answer}${file("part", "V := $(shell $(MAKE) -s 2>&1)")}${file("top", 'include part\nall:\n\t@echo "$(V)"')}    make -j2 -f top`,
    "1.2",
  ],
  [
    "the parallel level that a rule of CMake's reads",
    `${file("CMakeLists.txt", "project(p NONE)\nadd_custom_target(a ALL printenv CMAKE_BUILD_PARALLEL_LEVEL > level)")}
    cmake -G Ninja -B out -DCMAKE_MAKE_PROGRAM=ninja . >&2
    CMAKE_BUILD_PARALLEL_LEVEL=4 cmake --build out >&2; cat out/level`,
    "4",
  ],
  [
    "a make that reads from another",
    `${file("Makefile", "all: a b\na b:\n\t@seq 100000\nc:\n\t@echo made")}    make -j2 | { read first; make -j2 c; cat > /dev/null; }`,
    "made",
  ],
])("%s is as without the jobserver", async (_, script, expected) => {
  const space = project({ probe: `    exec > ../said\n${script}` });
  await space.build();
  expect(space.read("said")).toBe(`${expected}\n`);
});

test("a make that remakes an included file, and then starts another, still takes part", async () => {
  const top = file("top", "include part\nall:\n\t@$(MAKE)\npart:\n\t@touch part");
  const space = project({ nested: `${makefile()}${top}    make -j4 -f top` });
  await space.build();
  expect(space.mostAtOnce()).toBe(2);
});

test("the tokens of a killed tool come back", async () => {
  const space = project({ killed: `${makefile("sleep 0.2; kill -KILL 0")}    make -j 4` });
  await space.build(1);
  const next = project({ make: scripts.make });
  await next.build();
  expect(next.mostAtOnce()).toBe(2);
});
