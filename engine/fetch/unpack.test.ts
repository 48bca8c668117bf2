import { describe, expect, test } from "vitest";
import { fetchSite } from "../../test/support/fetch-site.ts";

const urls = (...names) => ({ SRC_URI: names.map((name) => `file://${name}`).join(" ") });

describe("unpacking", () => {
  test("knows every kind of archive and compression", async () => {
    const site = fetchSite();
    site.write({ "top/file": "line\r\n" });
    site.fakeClient("rpm2cpio.sh", 'cat "$1"');
    await site.sh(`
      mkdir files; for kind in tar tar.gz tgz tar.bz2 tar.xz tar.lz tar.zst; do tar -caf files/a.$kind top; done
      zip -qr files/a.zip top; 7za a files/a.7z top; find top | cpio -o -H newc > files/a.rpm
      tar -cJf data.tar.xz top; ar r files/a.deb data.tar.xz
      gzip < top/file > files/one.gz; xz < top/file > files/two.xz`);
    const archives = site.list("files").filter((name) => name.startsWith("a."));
    const others = ["one.gz", "two.xz", "a.tgz;unpack=0", "a.tar;striplevel=1", "a.zip;dos=yes;subdir=dos"];
    await site.fetch(urls(...archives.map((name) => `${name};subdir=in-${name}`), ...others));
    expect(archives).toHaveLength(11);
    for (const name of archives) expect(await site.sh(`cd out/in-${name}; find -type f`), name).toBe("./top/file");
    for (const name of ["one", "two", "file"]) expect(site.read(`out/${name}`)).toBe("line\r\n");
    expect(site.read("out/dos/top/file")).toBe("line\n");
    expect(site.sha256("out/a.tgz")).toBe(site.sha256("files/a.tgz"));
  });

  test.each([
    ["2.6", "666"],
    ["2.8", "644"],
  ])("in %s a copy of a file that all may write has the mode %s", async (dialect, mode) => {
    const site = fetchSite();
    await site.sh("mkdir files; touch files/open; chmod 666 files/open");
    await site.fetch(urls("open"), { dialect, code: "import os; os.umask(0o022); fetch().unpack(out)" });
    expect(await site.sh("stat -c %a out/open")).toBe(mode);
  });

  test("takes wildcards in 1.46, and a local file from DL_DIR up to 2.0", async () => {
    const site = fetchSite();
    site.write({ "files/conf/a": "", "files/conf/.hidden": "", "files/other": "", "dl/kept": "" });
    await site.fetch(urls("conf/*", "kept"), { dialect: "1.46" });
    expect(await site.sh("cd out; find -type f | sort")).toBe("./conf/a\n./kept");
    expect((await site.attempt(urls("conf/*"), { dialect: "2.0" })).error).toMatch(/cannot contain \*/);
    expect((await site.attempt(urls("kept"), { dialect: "2.2" })).error).toMatch(/Neither upstream nor a mirror/);
  });

  test("copies files and folders with the path that their URL has, and merges archives", async () => {
    const site = fetchSite();
    site.write({ "files/a/b/c": "", "files/d/e": "", "one/top/1": "", "two/top/2": "" });
    await site.sh("tar -C one -cf files/1.tar top; chmod 555 two/top; tar -C two -cf files/2.tar top");
    await site.fetch(urls("a/b/c", "d/;subdir=s", "1.tar", "2.tar"));
    expect(await site.sh("cd out; find -type f | sort | xargs")).toBe("./a/b/c ./s/d/e ./top/1 ./top/2");
  });

  test.each([
    ["a name with ..", "tar -P --transform 's,^,../../outside/,' -cf files/a.tar file", ["a.tar"]],
    ["a link and a file below it", "tar -cf files/a.tar link; tar -C inner -rf files/a.tar link/file", ["a.tar"]],
    [
      "an earlier archive's link",
      "tar -cf files/a.tar link; tar -C inner -cf files/b.tar link/file",
      ["a.tar", "b.tar"],
    ],
    ["such a link as subdir", "tar -cf files/a.tar link; tar -cf files/b.tar file", ["a.tar", "b.tar;subdir=link"]],
    ["a zip file's link", "zip -qy files/a.zip link; cd inner; zip -q ../files/a.zip link/file", ["a.zip"]],
    ["an rpm's link", "touch link/file; ls -d link link/file | cpio -o -H newc > files/a.rpm; rm link/file", ["a.rpm"]],
  ])("writes nothing outside its folder for %s", async (_, script, names) => {
    const site = fetchSite();
    site.write({ file: "", "inner/link/file": "" });
    site.fakeClient("rpm2cpio.sh", 'cat "$1"');
    await site.sh(`mkdir files outside; ln -s $PWD/outside link; ${script}`);
    expect((await site.attempt(urls(...names))).error).toMatch(/^UnpackError/);
    expect(site.list("outside")).toEqual([]);
  });
});
