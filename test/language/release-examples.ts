import { dialects } from "../../engine/dialect.ts";

/** One thing that releases do differently. `test/conformance/probes/evaluate.py` parses the files and makes the call. */
export interface ReleaseExample {
  readonly recipe: string;
  readonly files?: Readonly<Record<string, string>>;
  /** A Python expression over the recipe's `d`. */
  readonly call: string;
  /** Each result holds from its dialect until the next one that is named. */
  readonly from: Readonly<Record<string, unknown>>;
}

export const refused = "the recipe is refused";

const values = (names: string) => `[d.getVar(name) for name in "${names}".split()]`;
const signed = (name: string) => `bb.data.generate_dependencies(d, set())[2].get("${name}", "not signed") or ""`;
const task = (body: string) => `export NEEDED_TO_SIGN\ndo_it() {\n    ${body}\n}\naddtask it\n`;
const forwarding = { "classes/own.bbclass": "own_do_it() {\n    :\n}\nEXPORT_FUNCTIONS do_it\n" };

/** CI checks these results, and `make conformance` checks that they are those of each BitBake. */
export const releaseExamples: Readonly<Record<string, ReleaseExample>> = {
  "operators after an underscore": {
    recipe: 'OVERRIDES = "x"\nA = "a b"\nA_append = " c"\nA_prepend_x = "p "\nA_append_off = "!"\nA_remove = "b"',
    call: values("A"),
    from: { "1.46": ["p a  c"], "2.0": refused },
  },
  "overrides after an underscore, also with one of their own": {
    recipe:
      'OVERRIDES = "x:x86_64:y"\nA = "a"\nA_x86_64 = "wide"\nB = "b"\nB_x_y = "both"\nB_y = "y"\nC_${O} = "c"\nO = "x"',
    call: values("A B C"),
    from: { "1.46": ["wide", "both", "c"], "2.0": ["a", "b", null] },
  },
  "a colon, where it is read as an underscore": {
    recipe: 'OVERRIDES = "x"\nA:x = "x"\nA:x:append = "1"\nB = "${A:x}"\nC:off[doc] = "text"',
    call: `${values("A B A_x")} + [d.getVarFlag("C_off", "doc")]`,
    from: { "1.46": ["x1", "x1", "x1", "text"], "2.0": ["x1", "x1", null, null] },
  },
  "an append that is not active": {
    recipe: 'OVERRIDES = "x"\nA:append:off = "1"\nB = "b"\nB:x:append:off = "1"',
    call: values("A B"),
    from: { "1.46": ["", ""], "2.0": [null, "b"] },
  },
  "renaming a variable that has only flags": {
    recipe: 'A[doc] = "text"\npython () {\n    d.renameVar("A", "B")\n}',
    call: 'd.getVarFlag("A", "doc") or "gone"',
    from: { "1.46": "gone", master: "text" },
  },
  "the names before they were changed": {
    recipe: 'BB_HASHBASE_WHITELIST = "A"',
    call: values("BB_HASHBASE_WHITELIST"),
    from: { "1.46": ["A"], "2.0": refused },
  },
  "the overrides that a variable has, active or not": {
    recipe: 'A:x = "1"\nA:x:y = "2"\nB = "plain"',
    call: '[[suffix for _, suffix in d.overridedata["A"]], "A" in list(d.overridedata), d.overridedata.get("B")]',
    from: { "1.46": [["x", "x_y"], true, null], "2.0": [["x", "x:y"], true, null] },
  },
  "deltask with two tasks": {
    recipe: "addtask one\naddtask two\ndeltask one two",
    call: 'd.getVar("__BBTASKS")',
    from: { "1.46": ["do_two"], "2.0": [] },
  },
  "unset of a flag of one letter": {
    recipe: 'A[f] = "1"\nunset A[f]',
    call: 'd.getVarFlag("A", "f")',
    from: { "1.46": null, "2.4": refused },
  },
  "a class in classes-recipe": {
    recipe: "inherit own",
    files: { "classes/own.bbclass": 'A = "plain"\n', "classes-recipe/own.bbclass": 'A = "for recipes"\n' },
    call: values("A"),
    from: { "1.46": ["plain"], "2.2": ["for recipes"] },
  },
  "braces in inline Python": {
    recipe: `A = "\${@{'k': 'v'}['k']}"`,
    call: 'attempt(lambda: d.getVar("A"))',
    from: { "1.46": { raised: "ExpansionError" }, "2.4": "v" },
  },
  "an export flag that says no": {
    recipe: 'A = "a"\nA[export] = "0"',
    call: "list(bb.data.exported_keys(d))",
    from: { "1.46": ["A"], "2.4": [] },
  },
  "the function that EXPORT_FUNCTIONS makes": {
    recipe: 'do_it[cleandirs] = "out"\ninherit own',
    files: forwarding,
    call: '[d.getVar("do_it"), d.getVarFlag("own_do_it", "cleandirs")]',
    from: {
      "1.46": ["    own_do_it\n", null],
      "2.0": ["    own_do_it\n", "out"],
      "2.8": ["    # Export function set\n    own_do_it\n", "out"],
    },
  },
  "when a deferred class is read": {
    recipe: 'inherit_defer late\nBBCLASSEXTEND = "other"\nPN = "probe"',
    files: { "classes/late.bbclass": 'SEEN := "${PN}"\n', "classes/other.bbclass": "" },
    call: 'bb.parse.handle(d.getVar("FILE"), configuration.createCopy())["other"].getVar("SEEN")',
    from: { "1.46": refused, "2.8": "probe-other", "2.10": "probe", "2.16": "probe-other" },
  },
  "a flag whose name is part of an excluded one": {
    recipe: `BB_SIGNATURE_EXCLUDE_FLAGS = "cleandirs"\n${task(":")}do_it[dirs] = "here"`,
    call: signed("do_it[dirs]"),
    from: { "1.46": "not signed", "2.8": "here", "2.10": "not signed", "2.18": "here" },
  },
  "a test of an excluded variable": {
    recipe: `A = "\${@bb.utils.contains('F', 'f', '', '', d)}"\nA[vardepsexclude] = "F"\n${task("${A}")}`,
    call: `"F{f}" in (${signed("A")})`,
    from: { "1.46": true, "2.0": false },
  },
  "a test in a removal": {
    recipe: `A = "a"\nA:remove = "\${@bb.utils.contains('F', 'f', '', 'a', d)}"\n${task("${A}")}`,
    call: `"F{f}" in (${signed("A")})`,
    from: { "1.46": true, "2.2": false, "2.6": true },
  },
  "the flag vardepvalueexclude in a hash": {
    recipe: `BB_SIGNATURE_EXCLUDE_FLAGS = "doc"\nA = "a b"\nA[vardepvalueexclude] = "b"\n${task("${A}")}`,
    call: signed("A[vardepvalueexclude]"),
    from: { "1.46": "b", "2.0": "" },
  },
  "placeholders in the functions that are scanned": {
    recipe: `BB_HASH_CODEPARSER_VALS = "C=true"\nC = "helper"\nhelper() {\n    :\n}\n${task("${C}")}`,
    call: signed("helper"),
    from: { "1.46": "    :\n", "2.4": "not signed" },
  },
  "a local file that is missing": {
    recipe: 'SRC_URI = "file://absent"\nFILESPATH = "/nowhere"\nDL_DIR = "${BBPATH}/downloads"',
    call: "bb.fetch2.get_checksum_file_list(d)",
    from: { "1.46": "/nowhere/absent:False CASE/downloads/absent:False", "2.2": { raised: "refusal" } },
  },
};

export const releaseCases = Object.values(releaseExamples).map(({ recipe, files, call }) => ({
  files: { ...files, "local.conf": "", "probe_1.0.bb": `${recipe}\n` },
  calls: [call],
}));

export function expectedIn(dialect: string): Record<string, unknown> {
  const upTo = dialects.slice(0, dialects.findIndex(({ name }) => name === dialect) + 1).map(({ name }) => name);
  return Object.fromEntries(
    Object.entries(releaseExamples).map(([title, { from }]) => [
      title,
      from[upTo.findLast((name) => name in from) ?? ""],
    ]),
  );
}

/** The probe's answers to `releaseCases`, in the form of `expectedIn`. */
export function resultsOf(answers: readonly { results?: readonly unknown[] }[]): Record<string, unknown> {
  const titles = Object.keys(releaseExamples);
  return Object.fromEntries(answers.map(({ results }, index) => [titles[index], results ? results[0] : refused]));
}
