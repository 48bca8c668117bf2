// Seeded metadata whose Python keeps state or reads the world, and series of edits to it. Many series share one build
// directory, each with names of its own. All of it builds in BitBake: no recipe depends on which was parsed before.
import { Random } from "../simulation/random.ts";

/** By path. Null removes a file or a folder. */
export type Changes = Record<string, string | null>;

export interface Step {
  readonly changes: Changes;
  readonly targets: readonly string[];
}

/** Python that gives text. `§` stands for the series' prefix. */
interface Source {
  readonly read: string;
  /** An expression that decides what `read` gives, with `%` for a text. */
  readonly set?: string;
  readonly defs?: string;
  readonly library?: string;
  /** It counts its own runs. */
  readonly counts?: true;
  /** It makes the engine trust no proof in the whole build directory. */
  readonly isDrastic?: true;
}

const outside = "d.getVar('TOPDIR') + '/outside/§'";

const sources: readonly Source[] = [
  { read: "d.getVar('§A').upper()", set: "d.setVar('§A', %)" },
  { read: "bb.utils.contains('§SETTING', 'w1', 'yes', 'no', d)" },
  {
    read: "§get()",
    set: "§put(%)",
    defs: "def §get():\n    return §held\ndef §put(v):\n    global §held\n    §held = v",
  },
  { read: "§bare", set: "§put_bare(%)", defs: "def §put_bare(v):\n    global §bare\n    §bare = v" },
  { read: "§turn()", counts: true, defs: "def §turn(seen=[]):\n    seen.append(1)\n    return str(len(seen))" },
  {
    read: "§keyed()",
    counts: true,
    defs: "def §keyed(*, seen={}):\n    return str(seen.setdefault(len(seen), len(seen)))",
  },
  {
    read: "§tally()",
    counts: true,
    defs: "def §tally():\n    §tally.count = getattr(§tally, 'count', 0) + 1\n    return str(§tally.count)",
  },
  { read: `open(${outside}).read()` },
  { read: `str(os.path.exists(${outside} + '.flag'))` },
  { read: `bb.process.run(['cat', ${outside}])[0]` },
  { read: "§early()", defs: "def §early(v=open(os.environ['HOME'] + '/outside/§').read()):\n    return v" },
  { read: "os.environ['§ENV']", set: "os.environ.update(§ENV=%)" },
  { read: "gen.settings['§']" },
  {
    read: "gen.§level()",
    set: "gen.§set_level(%)",
    library: "def §level():\n    return §LEVEL\ndef §set_level(v):\n    global §LEVEL\n    §LEVEL = v\n§LEVEL = ''",
  },
  { read: "gen.§NAME", set: "setattr(gen, '§NAME', %)", library: "§NAME = ''" },
  { read: "gen.§swapped()", set: "setattr(gen, '§swapped', lambda: %)", library: "def §swapped():\n    return ''" },
  { read: "gen.§rows[0]", set: "gen.§rows.insert(0, %)", library: "§rows = []" },
  {
    read: "§hook()",
    set: "§rehook(%)",
    defs: "def §hook():\n    return ''\ndef §rehook(v):\n    global §hook\n    §hook = lambda: v",
  },
  { read: "§pick(d)", defs: "def §pick(d):\n    return 'class ' + d.getVar('§A')" },
  { read: "d.getVar('§A') + (d.getVar('§WRITER') or '') + d.getVar('§A')" },
  { read: "§odd()", set: "globals().update(§odd=lambda: %)", defs: "def §odd():\n    return ''", isDrastic: true },
];

const wrappers = [
  (read: string) => read,
  (read: string) => `''.join(${read} for _ in 'x')`,
  (read: string) => `d.getVar('§B') + ${read}`,
  (read: string) => `(${read} if d.getVar('§A') else '')`,
];

const recipesInSeries = 4;

class Series {
  private readonly sources: Source[];
  private readonly expressions: string[];
  private readonly hasVariants: boolean;

  constructor(
    private readonly random: Random,
    readonly prefix: string,
    mayBeDrastic: boolean,
  ) {
    const allowed = sources.filter(({ isDrastic }) => mayBeDrastic || !isDrastic);
    this.sources = [...new Set([1, 2, 3].map(() => this.pick(allowed)))];
    this.expressions = this.sources.map(({ read }) => this.pick(wrappers)(read));
    // A task parses its own variant alone, so a count that runs on through the variants would fail in BitBake.
    this.hasVariants = !this.sources.some(({ counts }) => counts) && random.chance(0.3);
  }

  first(): Changes {
    const recipes = Array.from({ length: recipesInSeries }, (_, number) => this.recipe(number));
    const fallback = { "recipes/§r0_1.bb": 'DEPENDS = "leaf0"\nBBCLASSEXTEND = "twin"\n' };
    return this.named(Object.assign(fallback, this.recipeClass(), this.outside(), ...recipes));
  }

  library(): string {
    return this.own(this.sources.map(({ library = "" }) => `${library}\n`).join(""));
  }

  setting(): string {
    return this.own(`§SETTING = "${this.word()}"\n`);
  }

  /** A change that no cache can see. */
  hiddenEdit(): Changes {
    return this.named(this.outside());
  }

  edit(): Changes {
    const number = this.random.between(0, recipesInSeries - 1);
    const line = `§B = "${this.word()}"\n`;
    const edits: (() => Changes)[] = [
      () => ({}),
      () => this.recipe(number),
      () => ({ ...this.outside(), ...this.recipeClass() }),
      () => ({ [`recipes/§r${number}_2.bbappend`]: this.random.chance(0.7) ? line : null }),
      () => ({ "recipes/§optional.inc": this.random.chance(0.7) ? line : null }),
    ];
    return this.named(this.pick(edits)());
  }

  targets(): string[] {
    const suffixes = this.hasVariants ? ["", "-twin"] : [""];
    const all = suffixes.flatMap((suffix) => [0, 1, 2, 3].map((number) => this.own(`§r${number}${suffix}`)));
    return all.filter(() => this.random.chance(0.5));
  }

  private outside(): Changes {
    return { "outside/§": this.word(), "outside/§.flag": this.random.chance(0.5) ? "" : null };
  }

  private recipeClass(): Changes {
    const text = [
      `§A = "${this.word()}"\n§B = "b"\ndo_build[vardeps] += "§SEEN §LATE"`,
      ...this.sources.flatMap(({ defs }) => defs ?? []),
      ...this.expressions.map((expression, number) => `§V${number} = "\${@${expression}}"`),
      ...(this.hasVariants ? ['BBCLASSEXTEND = "twin"'] : []),
    ];
    return { "classes/§class.bbclass": `${text.join("\n")}\n` };
  }

  private recipe(number: number): Changes {
    const { random } = this;
    const variable = () => `§V${random.between(0, this.sources.length - 1)}`;
    const setters = () => this.sources.flatMap(({ set }) => set?.replace("%", `'${this.word()}'`) ?? []);
    const lines = ["inherit §class", "include §optional.inc", ...setters().map((set) => `§NOTHING := "\${@${set}}"`)];
    const statements = [
      () => `§SEEN := "\${§SEEN} \${${variable()}}"`,
      () => `§A = "${this.word()}"`,
      () => `§WRITER = "\${@d.setVar('§A', '${this.word()}') or ''}"`,
      () => `def §pick(d):\n    return '${this.word()} ' + d.getVar('§A')`,
    ];
    lines.push('§SEEN = ""', ...Array.from({ length: 5 }, () => this.pick(statements)()));
    const actions = [
      () => `seen.append(d.getVar('${variable()}'))`,
      () => `seen.append(d.createCopy().getVar('${variable()}'))`,
      () => `seen.append(d.expand(d.getVar('${variable()}', False)))`,
      () => `seen.append(d.getVar('${variable()}'))`,
      () => `d.setVar('§OTHER', '${this.word()}')`,
      () => "d.delVarFlag('§OTHER', 'absent')",
      () => this.random.pick(setters()) ?? "pass",
    ];
    const body = [
      "seen = []",
      ...setters(),
      "d.setVar('§OTHER', '')",
      ...Array.from({ length: 10 }, () => this.pick(actions)()),
      "d.appendVar('§SEEN', ' '.join(seen))",
      "number = sum(d.getVar('§SEEN').encode())",
      "d.setVar('DEPENDS', 'leaf%d' % (number % 3))",
      ...(number === 0 ? ["if number % 2: raise bb.parse.SkipRecipe('odd')"] : []),
    ];
    lines.push(`python () {\n${body.map((line) => `    ${line}\n`).join("")}}`);
    const late = this.sources.findIndex(({ counts, read }) => !counts && !read.includes("WRITER"));
    if (late >= 0) lines.push(`§LATE[vardepvalue] = "\${§V${late}}"`);
    return { [`recipes/§r${number}_2.bb`]: `${lines.join("\n")}\n` };
  }

  private word(): string {
    return `w${this.random.between(0, 3)}`;
  }

  private pick<T>(items: readonly T[]): T {
    return this.random.pick(items) as T;
  }

  private own(text: string): string {
    return text.replaceAll("§", this.prefix);
  }

  private named(changes: Changes): Changes {
    return Object.fromEntries(Object.entries(changes).map(([path, text]) => [this.own(path), text && this.own(text)]));
  }
}

const configuration = `
PN = "\${@bb.parse.vars_from_file(d.getVar('FILE', False), d)[0] or 'none'}"
PV = "\${@bb.parse.vars_from_file(d.getVar('FILE', False), d)[1] or '1'}"
PROVIDES = "\${PN}"
BBFILES = "\${TOPDIR}/recipes/*.bb \${TOPDIR}/recipes/*.bbappend"
CACHE = "\${TOPDIR}/tmp/cache"
PERSISTENT_DIR = "\${TOPDIR}/cache"
STAMP = "\${TOPDIR}/tmp/stamps/\${PN}"
T = "\${TOPDIR}/tmp/work/\${PN}"
BB_NUMBER_PARSE_THREADS = "1"
BB_SIGNATURE_HANDLER = "basichash"
BB_BASEHASH_IGNORE_VARS = "TOPDIR FILE PATH HOME LOGNAME PWD SHELL USER BBPATH LC_ALL"
REVISION[vardepvalue] = "\${@open(d.getVar('TOPDIR') + '/outside/revision').read()}"
REVISION = "1"
include conf/local.conf
`;

const baseClass = `
do_build[deptask] = "do_build"
python do_build() {
    pass
}
addtask build
addhandler keep_settings
keep_settings[eventmask] = "bb.event.ConfigParsed"
python keep_settings() {
    gen.settings.update((name[: -len("SETTING")], d.getVar(name)) for name in d.keys() if name.endswith("SETTING"))
}
`;

/** The first step makes the build directory, which must also be `HOME`. */
export function generateSteps(seed: number, seriesCount: number, stepCount: number): Step[] {
  const random = new Random(seed);
  const all = Array.from({ length: seriesCount }, (_, n) => new Series(random, `s${n}x`, seed % 4 === 0));
  const each = (changes: (series: Series) => Changes): Changes => Object.assign({}, ...all.map(changes));
  // No setting returns to an earlier state, for which BitBake would still have a cache.
  const settings = (turn: number) => ({
    "conf/local.conf": `TURN = "${turn}"\n${all.map((s) => s.setting()).join("")}`,
  });
  const first: Changes = {
    "conf/bblayers.conf": 'BBPATH = "${TOPDIR}"\nBBLAYERS = "${TOPDIR}/layer"\n',
    "layer/conf/layer.conf": "addpylib ${TOPDIR}/lib gen\n",
    "lib/gen/__init__.py": `settings = {}\n${all.map((series) => series.library()).join("")}`,
    "conf/bitbake.conf": configuration,
    "classes/base.bbclass": baseClass,
    "classes/twin.bbclass": 'PROVIDES = "${PN}"\n',
    "outside/revision": "0",
    ...Object.fromEntries([0, 1, 2].map((number) => [`recipes/leaf${number}_1.bb`, ""])),
    ...settings(0),
    ...each((series) => series.first()),
  };
  const hidden = () => each((series) => series.hiddenEdit());
  const edits = () => each((series) => series.edit());
  // What no cache can see comes with something that makes BitBake parse.
  const kinds: ((turn: number) => Changes)[] = [
    edits,
    (turn) => ({ ...hidden(), ...settings(turn) }),
    edits,
    () => ({ ...hidden(), tmp: null }),
    () => ({}),
    (turn) => ({ ...hidden(), "outside/revision": `${turn}` }),
  ];
  const start = random.between(0, kinds.length - 1);
  return Array.from({ length: stepCount }, (_, turn) => ({
    changes: turn === 0 ? first : (kinds[(start + turn) % kinds.length]?.(turn) ?? {}),
    targets: ["leaf0", ...all.flatMap((series) => series.targets())],
  }));
}
