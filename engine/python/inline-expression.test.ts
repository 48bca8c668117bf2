import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { workspace } from "../../test/support/workspace.ts";
import { loadRecipe } from "../recipe/recipe-parser.ts";

const library = `
import os, re, time
from os.path import basename
BBIMPORTS = []
SUFFIX, KINDS, WORD = "-x", ("a", "b"), re.compile(r"\\w+")
table = {}
level = 0
def constant(text): return [basename(word) + SUFFIX for word in WORD.findall(text) if word not in KINDS]
def from_table(): return table.get("key")
def raise_level():
    global level
    level += 1
def get_level(): return level
def _wrap(function):
    return lambda: function()
@_wrap
def wrapped(): return 1
class Noisy(Exception):
    def __init__(self): print(time.time())
`;

const withLibrary = (files) =>
  workspace({
    "conf/bblayers.conf": 'BBLAYERS = "${TOPDIR}/layer"\n',
    "layer/conf/layer.conf": "addpylib ${TOPDIR}/lib mine\n",
    "lib/mine/__init__.py": library,
    ...files,
  });

const anonymous = (body) => `python () {\n${body.replace(/^/gm, "    ")}\n}\n`;

describe("the proof of purity", () => {
  const helpers = `
def words(d, name="A", *, sep=None):
    import re
    from os.path import dirname
    return sorted({dirname(word) for word in re.sub("x", "y", d.getVar(name)).split(sep)})
def endless(n):
    return n and endless(n - 1)
def refuse(d):
    raise bb.parse.SkipRecipe("no")
def reads_global():
    return board
def list_default(seen=[]):
    seen.append(1)
    return len(seen)
def keyword_default(*, seen={}):
    return seen.setdefault(len(seen), len(seen))
def computed_default(now=time.time()):
    return now
def counts():
    counts.count += 1
def hidden_import():
    import os.path as p
    return p.isfile("x")
def imports_clock():
    from time import time as join
    return join()
def passes_module():
    return [os][0].sep
def either(d):
    return (d or os.path).join
${anonymous('global board\nboard = "text"')}`;
  const pure = [
    "bb.utils.contains('A', 'x', 'y', 'n', d) + bb.utils.filter('A', 'x', d)",
    "bb.data.inherits_class('native', d) or bb.utils.vercmp_string_op('1', '2', '<')",
    "os.path.join(*(d.getVar(name) or os.sep for name in ('A', 'B')))",
    "A.upper() + '{0} {x}'.format(1, x=2)",
    "words(d) + [endless(3)]",
    "refuse(d)",
    "mine.constant('a b')",
  ];
  const unproved = [
    ...["reads_global", "list_default", "keyword_default", "computed_default", "counts"].map((name) => `${name}()`),
    ...["hidden_import()", "imports_clock()", "passes_module()", "either(d)", "board", "counts.count"],
    ...["mine.from_table()", "mine.get_level()", "mine.level", "mine.wrapped()", "mine.Noisy()", "mine.os.getcwd()"],
    ...["os.path.relpath('a', '/b')", "os.path.abspath('a')", "os.path.expanduser('~')", "os.environ.get('A')"],
    ...["os.getpid()", "time.time()", "open('a').read()", "bb.utils.which('a', 'b')", "bb.process.run('date')"],
    ...["getattr(os, 'getpid')()", "__import__('os').getpid()", "eval('1')", "type(d)", "id(d)", "print(1)"],
    ...["'{0.x}'.format(words)", "''.__class__", "d.varhistory", "list(map(os.stat, 'a'))", "bb.utils.cpu_count()"],
  ];

  it("accepts code that has only the datastore to go by, and nothing else", () => {
    const { session } = withLibrary({ "recipes/a.bb": helpers }).recipe("a.bb");
    const isProved = (source) => session.python.call("bakehouse.inline_code:prove", source) !== null;
    expect(pure.filter((source) => !isProved(source))).toEqual([]);
    expect(unproved.filter(isProved)).toEqual([]);
  });
});

/** `SEEN` of each recipe, parsed in this order after three that have had the expression remembered. */
function seenIn(shared, recipes) {
  const all = ["", "", "", ...recipes].map((text, number) => [`recipes/r${number}.bb`, `inherit shared\n${text}\n`]);
  const project = withLibrary({ "classes/shared.bbclass": shared, ...Object.fromEntries(all) });
  const configuration = project.configure();
  return all.map(([name]) => loadRecipe(configuration, join(project.folder, name), []).get("SEEN")).slice(3);
}

describe("a remembered expression", () => {
  it("needs no Python for the same reads", () => {
    const d = workspace({ "recipes/a.bb": `A = "a"\nSEEN = "\${@d.getVar('A').upper()}"\n` }).recipe("a.bb");
    for (const _ of [1, 2, 3]) d.createCopy().get("SEEN");
    d.session.close();
    expect(d.createCopy().get("SEEN")).toBe("A");
  });

  it.each([
    ["global pick\npick = lambda: 'new'"],
    ["globals()['pick'] = lambda: 'new'"],
    ["bb.utils.get_context()['pick'] = lambda: 'new'"],
    ["bb.utils._context['pick'] = lambda: 'new'"],
    ["bb.methodpool.insert_method('m', 'def pick():\\n    return \"new\"', 'm', 1)"],
    ["exec('global pick\\npick = lambda: \"new\"')"],
    ["pick.__code__ = (lambda: 'new').__code__"],
    ["mine.constant = lambda text: ['new']"],
    ["setattr(mine, 'basename', lambda word: 'new')\nmine.SUFFIX = ''"],
    ["bb.utils.prune_suffix = lambda *args: 'new'"],
    ["os.path.normpath = lambda path: 'new' if path == 'old-x' else path"],
  ])("runs again after %j", (change) => {
    const shared = `def pick():\n    return os.path.normpath(bb.utils.prune_suffix(mine.constant("old")[0], [], None))
SEEN = "\${@pick()}"\n`;
    expect(seenIn(shared, ["", anonymous(change)])).toEqual(["old-x", "new"]);
  });

  it("gives each recipe the defaults and attributes of a new function", () => {
    const shared = `def turn(seen=[]):
    seen.append(1)
    turn.calls = getattr(turn, "calls", 0) + 1
    return len(seen), turn.calls
SEEN = "\${@turn()}"\n`;
    expect(seenIn(shared, ["", ""])).toEqual(["(1, 1)", "(1, 1)"]);
  });

  it("runs the Python of a variable that it reads once, also where it finds a new answer", () => {
    const shared = `TICK = "\${@mine.raise_level() or ''}"
SEEN = "\${@d.expand(d.getVar('TICK', False)) + d.getVar('PN')} \${@mine.get_level()}"\n`;
    expect(seenIn(shared, ["", ""])).toEqual(["r3 4", "r4 5"]);
  });

  it("sees a write that one of its reads causes", () => {
    const shared = `A = "old"\nB = ""\nSEEN = "\${@' '.join(d.getVar(name) for name in 'ABA')}"\n`;
    expect(seenIn(shared, [`B = "\${@d.setVar('A', 'new') or 'b'}"`])).toEqual(["old b new"]);
  });
});
