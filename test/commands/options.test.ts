import { execFileSync, spawnSync } from "node:child_process";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { programPath } from "../../engine/installation.ts";
import { localProject } from "../support/local-build.ts";

const saying = (code) => `python do_say() {\n    ${code}\n}\naddtask say\ndo_say[nostamp] = "1"`;

test("-r and -R are read around the configuration, and -I drops a dependency", async () => {
  const { build } = localProject(
    { a: `DEPENDS = "absent"\n${saying('bb.plain(d.getVar("ORDER"))')}` },
    { local: 'ORDER .= "2"', files: { "pre.conf": 'ORDER = "1"\n', "post.conf": 'ORDER .= "3"\n' } },
  );
  expect(await build("a")).toMatchObject({ status: 1, output: expect.stringContaining("Nothing PROVIDES 'absent'") });
  expect((await build("-I absent -r pre.conf -R post.conf -c say a")).output).toMatch(/^123$/m);
});

test("-v, -D and -q choose what is shown, and -w and BB_LOGCONFIG write it down", async () => {
  const logConfig = {
    version: 1,
    handlers: { mine: { class: "logging.FileHandler", filename: "mine.log", level: "WARNING" } },
    loggers: { BitBake: { handlers: ["mine"] } },
  };
  const { build, read } = localProject(
    { a: saying('bb.debug(1, "say debug"); bb.note("say note"); bb.warn("say warning")') },
    { local: 'BB_LOGCONFIG = "${TOPDIR}/log.json"', files: { "log.json": JSON.stringify(logConfig) } },
  );
  const shown = async (options) => (await build(`${options} -c say a`)).output.match(/(?<=: say )\w+/g) ?? [];
  expect(await shown("-w events.json")).toEqual(["warning"]);
  expect(read("mine.log")).toBe("a-1.0 do_say: say warning\n");
  expect(JSON.parse(read("events.json").trim().split("\n").at(-1))).toMatchObject({ type: "finished" });
  expect(await shown("-v")).toEqual(["note", "warning"]);
  expect(await shown("-D")).toEqual(["debug", "note", "warning"]);
  expect(await shown("-qqq")).toEqual([]);
});

test.each([
  ["--dry-rn a", 2, "Did you mean --dry-run?"],
  ["--dry busybx", 1, "Close matches:\n  busybox"],
  ["-u taskexp busybox", 1, "task-depends.dot"],
  ["--server-only", 1, "bakehouse farm up"],
  ["--observe-only", 1, "bakehouse watch"],
  ["--detach busybox", 1, "--detach needs a farm"],
  ["-n --image other busybox", 0, "--image has no effect"],
  ["-n -P main busybox", 0, "Use it with -p"],
  ["--no-setscene --setscene-only busybox", 2, "cannot be used with"],
  ["-m", 0, "leaves no server"],
  ["--version", 0, "BitBake Build Tool Core version 2."],
])("%s exits with %i", async (words, status, message) => {
  const result = await localProject({ busybox: "" }).build(words);
  expect(result).toMatchObject({ status, output: expect.stringContaining(message) });
});

test("on a terminal, running tasks are shown, and a task can ask for the terminal as devshell does", async () => {
  const { folder, write, has } = localProject({
    a: saying(`import time
    while not os.path.exists(d.expand("\${TOPDIR}/go")): time.sleep(0.05)
    bb.event.fire(bb.event.LogExecTTY("attach by hand", "read word; touch $word", 0.1, 1), d)
    while not os.path.exists(d.expand("\${TOPDIR}/typed")): time.sleep(0.05)`),
  });
  const socket = ["-u", "-f", "/dev/null", "-S", join(folder, "tmux")];
  const tmux = (...args) => execFileSync("tmux", [...socket, ...args], { encoding: "utf8" });
  const command = `BBPATH=$PWD ${process.execPath} ${programPath("bakehouse")} build --local -c say a; read end`;
  tmux("new-session", "-d", "-x", "100", "-y", "20", "-c", folder, command);
  onTestFinished(() => void spawnSync("tmux", [...socket, "kill-server"]));
  const screen = () => expect.poll(() => tmux("capture-pane", "-p"), { timeout: 60_000, interval: 200 });

  await screen().toMatch(/Running tasks .* 0 of 1\n +a do_say +\d+s/);
  write({ go: "" });
  tmux("send-keys", "typed", "Enter");
  await screen().toContain("all succeeded");
  expect(has("typed")).toBe(true);
  expect(tmux("capture-pane", "-p")).not.toContain("attach by hand");
});

test("a task's messages carry its name only once it has begun", async () => {
  const { build } = localProject({
    early: 'T = "${TOPDIR}/${UNSET}"',
    late: saying('bb.utils.mkdirhier("/a/${UNSET}")'),
  });
  const complaint = "contains unexpanded bitbake variable. This may cause build failures";
  expect((await build("early")).output).toMatch(new RegExp(`^ERROR: Directory name /.* ${complaint}`, "m"));
  expect((await build("-c say late")).output).toContain(
    `ERROR: late-1.0 do_say: Directory name /a/\${UNSET} ${complaint}`,
  );
});
