/** `files` lie over the smallest project, and `recipe` is its one recipe. `null` stands for a value that is not set. */
export interface Example {
  readonly recipe: string;
  readonly files?: Readonly<Record<string, string>>;
  /** By `NAME` or `NAME[flag]`. */
  readonly values: Readonly<Record<string, string | null>>;
  /** Where older releases lack it. */
  readonly since?: "2.18";
}

const mark = (name: string) => `SEEN .= "${name};"\n`;

/** The language by example. CI checks these values, and `make conformance` checks that they are BitBake's. */
export const examples: Readonly<Record<string, Example>> = {
  "a default gives way to an earlier value, a weak default to any": {
    recipe: 'A ?= "1"\nA ?= "2"\nW ??= "1"\nW ??= "2"\nC ??= "1"\nC ?= "2"\nD ??= "1"\nD += "2"\nE = ""\nE ?= "1"',
    values: { A: "1", W: "2", C: "2", D: " 2", E: "" },
  },
  "operators join with and without a space": {
    recipe: 'A = "m"\nA += "1"\nA =+ "2"\nA .= "3"\nA =. "4"\nC =+ "x"',
    values: { A: "42 m 13", C: "x " },
  },
  ":= expands at once, and leaves what is not yet set for later": {
    recipe: 'X = "old"\nA := "${X} ${Y}"\nB = "${X}"\nX = "new"\nY = "late"',
    values: { A: "old late", B: "new" },
  },
  "references nest, and unknown ones stay": {
    recipe: 'N = "2"\nV2 = "two"\nA = "${V${N}} $N ${NONE}"',
    values: { A: "two $N ${NONE}" },
  },
  "quotes and joined lines": {
    recipe: `A = 'say "hi"'\nB = "one \\\n  two\\\nthree"  \nC = " a\\tb "`,
    values: { A: 'say "hi"', B: "one   twothree", C: " a\\tb " },
  },
  "deferred edits come last, and :remove keeps the spaces": {
    recipe:
      'A:remove = "${GONE}"\nA:append = " b c"\nA:prepend = "b "\nA = "a"\nA += "d"\nGONE = "b"\nW ??= "w"\nW:append = "x"',
    values: { A: " a d  c", W: "wx" },
  },
  "the later override wins, and a compound one beats a single one": {
    recipe:
      'OVERRIDES = "x:y"\nA:y = "y"\nA:x = "x"\nA = "plain"\nB:y = "y"\nB:x:y = "both"\nC = "plain"\nC:off = "off"',
    values: { A: "y", B: "both", C: "plain" },
  },
  "an override before :append replaces, and one after it is a condition": {
    recipe: 'OVERRIDES = "x"\nA = "a"\nA:x:append = "1"\nB = "b"\nB:append:x = "1"\nB:append:off = "2"',
    values: { A: "1", B: "b1" },
  },
  "keys are expanded after the file is read": {
    recipe: 'OVERRIDES = "x"\nA${N} = "keyed"\nA2 = "plain"\nB:${O} = "chosen"\nC:append:${O} = "c"\nN = "2"\nO = "x"',
    values: { A2: "keyed", B: "chosen", C: "c" },
  },
  "flags take the operators, export and unset": {
    recipe:
      'V = "v"\nA[f] = "1"\nA[f] += "${V}"\nA[f] ?= "no"\nA[gone] = "1"\nunset A[gone]\nexport B = "b"\nexport V\nC = "c"\nunset C',
    values: { "A[f]": "1 v", "A[gone]": null, "B[export]": "1", "V[export]": "1", A: null, C: null },
  },
  "a flag can have a weak default": {
    recipe: 'A[f] = "set"\nA[f] ??= "weak"\nA[g] ??= "weak"',
    values: { "A[f]": "set", "A[g]": "weak" },
    since: "2.18",
  },
  "inline Python sees d, bb, os, time, def functions and variables by name": {
    recipe: `def twice(text):\n    return text * 2\n\nX = "ab"
A = "\${@twice(X)} \${@os.path.basename('/p/q')} \${@bb.utils.contains('X', 'ab', 'yes', 'no', d)} \${@{'k': 1}['k']}"
B = "\${@time.gmtime(0).tm_year} \${@d.getVar('NONE')} \${@[d.getVar(n) for n in 'X']}"`,
    values: { A: "abab q yes 1", B: "1970 None ['ab']" },
  },
  "functions are variables, and take appends": {
    recipe:
      "do_x:append() {\n    last\n}\nfakeroot do_x() {\n    ${PN}\n}\ndo_x:prepend() {\n    first\n}\npython do_y() {\n    pass\n}",
    values: {
      do_x: "    first\n    probe\n    last\n",
      "do_x[fakeroot]": "1",
      "do_x[python]": null,
      "do_y[python]": "1",
    },
  },
  "anonymous functions run in order after the file, and setVar cancels deferred edits": {
    recipe: `python () {\n    d.setVar("A", d.getVar("A") + "2")\n}\nA = "0"\nA:append = "1"\npython __anonymous () {\n    d.appendVar("A", "3")\n}`,
    values: { A: "0123" },
  },
  "the methods of d": {
    recipe: `OLD = "o"\nOLD:append = "a"\nGONE = "g"\npython () {
    d.renameVar("OLD", "NEW")
    d.prependVar("NEW", "p")
    d.delVar("GONE")
    d.setVarFlags("F", {"a": "1", "b": "2", "c": "3"})
    d.appendVarFlag("F", "a", "+")
    d.prependVarFlag("F", "b", "-")
    d.delVarFlag("F", "c")
    copy = d.createCopy()
    copy.setVar("NEW", "private")
    d.setVar("OBJECT", {"k": [1]})
    d.setVar("A", repr([sorted(d.getVarFlags("F").items()), copy.expand("$" + "{NEW}"), d.getVar("OBJECT"), "F" in list(d)]))
}`,
    values: { OLD: null, NEW: "poa", GONE: null, A: "[[('a', '1+'), ('b', '-2')], 'private', {'k': [1]}, True]" },
  },
  "include looks beside the file before BBPATH, and may miss": {
    recipe: 'N = "two"\ninclude one.inc absent.inc\nrequire ${N}.inc\nrequire ${@""}',
    files: { "recipes/one.inc": mark("beside"), "one.inc": mark("path"), "two.inc": mark("two") },
    values: { SEEN: "beside;two;" },
  },
  "include_all reads the file of each BBPATH entry": {
    recipe: 'BBPATH .= ":${TOPDIR}/other"\ninclude_all all.inc',
    files: { "all.inc": mark("first"), "other/all.inc": mark("second") },
    values: { SEEN: "first;second;" },
    since: "2.18",
  },
  "a class is read once, from the folder for its use": {
    recipe: "inherit both plain\ninherit plain",
    files: {
      "conf/local.conf": 'INHERIT += "both"\n',
      "classes-global/both.bbclass": mark("global"),
      "classes-recipe/both.bbclass": mark("recipe"),
      "classes/both.bbclass": mark("hidden"),
      "classes/plain.bbclass": mark("plain"),
    },
    values: { SEEN: "global;recipe;plain;" },
  },
  "inherit_defer waits for the end of the recipe and its appends": {
    recipe: `WHICH = "absent"\ninherit_defer \${WHICH}\n${mark("recipe")}`,
    files: { "recipes/probe_%.bbappend": `WHICH = "late"\n${mark("append")}`, "classes/late.bbclass": mark("class") },
    values: { SEEN: "recipe;append;class;" },
  },
  "EXPORT_FUNCTIONS forwards, unless the recipe has its own function": {
    recipe: "do_b() {\n    own\n}\ninherit tool",
    files: { "classes/tool.bbclass": "tool_do_a() {\n    :\n}\ntool_do_b() {\n    :\n}\nEXPORT_FUNCTIONS do_a do_b\n" },
    values: { do_a: "    # Export function set\n    tool_do_a\n", do_b: "    own\n" },
  },
  "addtask orders, and deltask does not join the neighbours": {
    recipe: `addtask a\naddtask b after do_a\naddtask c after do_b before do_build\ndeltask b
A = "\${@[d.getVarFlag(t, 'deps', False) for t in ('do_c', 'do_build')]}"`,
    values: { A: "[[], ['do_c']]", "do_a[task]": "1", "do_b[task]": null },
  },
  "a handler hears the events of its mask, in order": {
    recipe: `addhandler listen
listen[eventmask] = "bb.event.RecipePreFinalise bb.event.RecipePostKeyExpansion bb.event.RecipeParsed"
python listen() {\n    e.data.appendVar("SEEN", bb.event.getName(e) + ";")\n}\npython () {\n    d.appendVar("SEEN", "anonymous;")\n}`,
    values: { SEEN: "RecipePreFinalise;RecipePostKeyExpansion;anonymous;RecipeParsed;" },
  },
  "addpylib makes a library a global": {
    recipe: 'A = "${@shelf.words.greet()}"',
    files: {
      "conf/bblayers.conf": 'BBPATH = "${TOPDIR}"\nBBLAYERS = "${TOPDIR}/layer"\n',
      "layer/conf/layer.conf": "addpylib ${LAYERDIR}/lib shelf\n",
      "layer/lib/shelf/__init__.py": 'BBIMPORTS = ["words"]\n',
      "layer/lib/shelf/words.py": 'def greet():\n    return "hello"\n',
    },
    values: { A: "hello" },
  },
  "a change to a stored list shows in expanding reads, until its datastore is written": {
    recipe: `python () {
    other = d.createCopy()
    d.setVar("L", [])
    d.setVarFlag("L", "f", {})
    d.getVar("L").append("a")
    d.getVarFlag("L", "f")["k"] = 1
    other.setVar("X", "1")
    seen = [d.getVar("L"), d.getVarFlag("L", "f"), d.expand("$" + "{@d.getVar('L')}"), d.getVar("L", False), other.getVar("L")]
    d.delVarFlag("NONE", "none")
    seen += [d.getVar("L"), d.getVarFlag("L", "f")]
    d.setVar("A", repr(seen))
    d.getVar("L").append("b")
}
python () {
    seen = repr(d.getVar("L"))
    d.setVar("B", seen)
    d.getVar("L").append("c")
    bb.build.addtask("more", None, None, d)
    d.setVar("C", repr(d.getVar("L")))
}`,
    values: { A: `[['a'], {'k': 1}, "['a']", [], [], [], {}]`, B: "['b']", C: "[]" },
  },
  "addfragments reads layers' fragments and sets built-in ones": {
    recipe: "",
    files: {
      "conf/bblayers.conf": 'BBPATH = "${TOPDIR}"\nBBLAYERS = "${TOPDIR}/layer"\n',
      "layer/conf/layer.conf": 'BBFILE_COLLECTIONS = "one"\nBBFILE_PATTERN_one = "^${LAYERDIR}/"\n',
      "layer/parts/fast.conf": 'SUMMARY = "Fast"\nA = "fast"\n',
      "conf/local.conf":
        'ON = "one/fast board/pi"\nMOVED = "SUMMARY"\nBUILTIN = "board:BOARD"\naddfragments parts ON MOVED BUILTIN\n',
    },
    values: { A: "fast", BOARD: "pi", SUMMARY: null, "SUMMARY[one/fast]": "Fast" },
    since: "2.18",
  },
};

/** A Python expression for the value of `NAME` or `NAME[flag]`, as text or None. */
export function reading(key: string): string {
  const [name, flag] = key.split(/[[\]]/);
  const value = flag ? `d.getVarFlag("${name}", "${flag}")` : `d.getVar("${name}")`;
  return `None if ${value} is None else str(${value})`;
}
