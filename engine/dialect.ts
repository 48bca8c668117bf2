/** Everything that differs between the BitBake releases that we speak. Python sees the same fields. */
const wrynose = {
  /** What `--dialect` takes. */
  name: "2.18",
  /** `bb.__version__` */
  version: "2.18.0",
  /** The value of `LAYERSERIES_CORENAMES` that calls for this dialect. */
  series: "wrynose",

  // The language
  /** Overrides and operators follow an underscore, and a colon in a name is read as one. */
  underscoreOverrides: false,
  /** `BB_HASHBASE_WHITELIST` and its kin are the names in use, and nothing is refused as renamed. */
  oldVariableNames: false,
  /** `BB_CURRENT_MC` outside any multiconfig. */
  defaultConfigurationName: "",
  includeAll: true,
  /** How many arguments `addfragments` takes; 0 where it does not exist. */
  fragmentArguments: 4,
  /** `A[flag] ??= "x"` is weak, not a plain assignment. */
  weakFlags: true,
  slashInFlagNames: true,
  /** `unset A[f]` may name a flag of one letter. */
  unsetsShortFlags: false,
  warnsOfTightAssignments: true,
  /** `addtask` takes several tasks, repeated keywords, a comment, and neighbours without `do_`. */
  addtaskLists: true,
  /** `deltask` takes several tasks, and expands them. */
  deltaskLists: true,
  /** `classes-global` and `classes-recipe` */
  classFolders: true,
  /** When the classes of `inherit_defer` are read: for each variant, once before `BBCLASSEXTEND`, or not at all. */
  inheritDefer: "variant" as "variant" | "recipe" | "absent",
  /** `BB_DEFER_BBCLASSES`, and the `RecipePreDeferredInherits` event. */
  deferredClasses: true,
  /** `EXPORT_FUNCTIONS` knows its own functions by a comment in them, not by the flag `export_func`. */
  marksExportedFunctions: true,
  /** What `EXPORT_FUNCTIONS` passes on to the class's function. */
  exportedFunctionFlags: ["dirs", "cleandirs", "fakeroot"],
  /** `addpylib` */
  pythonLibraries: true,
  /** Inline Python may hold braces, and is not run while it refers to a variable that is not set. */
  bracesInInlinePython: true,
  /** The flags `export` and `unexport` are expanded and read as yes or no; before, any text meant yes. */
  booleanFlags: true,
  /** An `:append` whose overrides are not active still gives an unset variable the value "". */
  inactiveEditsSetValue: false,
  /** Deleting `A:x` leaves it among the overrides of `A` unless `x` is in small letters. */
  forgetsOnlyLowerCaseOverrides: false,
  /** Renaming a variable that has no value, edits or overrides still deletes its flags. */
  renamesUnsetVariables: true,
  /** `d.setVarFilter` */
  variableFilters: true,
  /** No layer can read the series that another declares. */
  hidesLayerSeries: true,
  setsCacheDir: true,
  /** `FILE_LAYERNAME` */
  setsLayerName: true,
  /** Setting `AUTOREV` after the revisions were read is an error. */
  refusesLateAutorev: true,
  /** `BB_DANGLINGAPPENDS_WARNONLY` */
  danglingAppendsMayWarn: false,

  // Planning
  /** `BB_RECIPE_VIRTUAL_PROVIDERS` */
  recipeVirtualProviders: true,
  /** `REQUIRED_VERSION` */
  requiredVersions: true,
  /** Every entry of `ASSUME_PROVIDED` is a pattern, and so matches each name that starts with it. */
  assumesByPrefix: false,
  /** `-g` leaves out a target that cannot be built, and writes the graph of the rest. */
  graphKeepsGoing: false,

  // Hashes
  /** A flag is left out of hashes if its name occurs anywhere in `BB_SIGNATURE_EXCLUDE_FLAGS`, even inside a word. */
  excludesFlagsBySubstring: false,
  /** `vardepsexclude` and the ignored variables also apply to `contains` tests, and `[vardepvalueexclude]` has no text. */
  excludesTests: true,
  /** A value that Python takes for false, such as 0, is signed as empty text. */
  blanksFalseValues: true,
  /** The `contains` tests in a `:remove` count. */
  signsTestsInRemovals: true,
  /** `BB_HASH_CODEPARSER_VALS` */
  codePlaceholders: true,
  /** A library function counts with its text, and only in the module that defines it. */
  signsLibraryText: true,
  /** A library function's `visitorcode` says what a call to it depends on. */
  libraryVisitors: true,
  /** A shell function depends on the commands in `"$(...)"` too. */
  shellScansQuotedSubstitutions: true,
  /** The order in which a task's files are hashed. */
  fileOrder: "name" as "name" | "path" | "checksum",
  /** A file in a listed folder counts with its place there. */
  signsFilePlaces: true,
  /** A task's dependencies are known and ordered by `PN:TASK`, not by their recipes' files. */
  dependenciesByName: true,
  /** Which generators get every multiconfig's tables: all, those with `supports_multiconfig_datacaches`, or none. */
  multiconfigGenerators: "all" as "all" | "declared" | "none",
  /** Generators override `get_cached_unihash`, not `get_unihash`. */
  cachedUnihashHook: true,
  /** The form of the answers of `find_siginfo`. */
  findSiginfoVersion: 2,
  /** A signature file gives the names that a task depends on as a sorted list, not as a set. */
  listsSignedNames: false,
  /** Signature files are pickles, not compressed JSON. */
  pickledSignatures: false,

  // Tasks and tools
  /** `BB_CURRENTTASK` is set while a recipe is parsed for a task, and not only afterwards. */
  parsesWithCurrentTask: true,
  /** A task without the flag `network` has no network. */
  isolatesNetwork: true,
  /** How many fields an entry of `BB_TASKDEPDATA` has. With fewer than nine, it is a plain list. */
  taskDataFields: 9,
  escapesBackticks: true,
  /** `logger.debug` takes a level before the message. */
  debugTakesLevel: false,
  /** `bitbake-getvar` expands the configuration's keys and runs its anonymous functions, as `-e` does. */
  getvarFinalizes: true,
  /** The PR service keeps revisions as text, in the table `PRMAIN`; before, as numbers in `PRMAIN_nohist`. */
  textRevisions: true,

  fetch: {
    /** URLs follow RFC 3986: a query is not part of the path, and the host is in small letters. */
    standardUrls: true,
    /** `name=a,b;branch=x,y` */
    severalNames: false,
    /** What follows from a git URL without a branch. Where it is not an error, `master` is assumed. */
    missingBranch: "error" as "error" | "warning" | "nothing",
    /** `tag=` may stand beside a revision, and is checked against it. */
    tagBesideRevision: true,
    checksums: ["goh1", "md5", "sha256", "sha1", "sha384", "sha512"],
    /** `sha256sum=` counts in a URL that has a name. */
    unnamedChecksums: true,
    /** `BB_GIT_DEFAULT_DESTSUFFIX` */
    defaultCheckoutFolder: true,
    /** A `dldir` remote and a true `HEAD` in every checkout. */
    updatableCheckouts: true,
    /** A shallow tarball is made without a whole clone, and leaves out the commits in `BB_GIT_SHALLOW_REVS`. */
    shallowFromUpstream: true,
    /** A local file is looked for in `DL_DIR` last, and a missing one does not stop parsing. */
    localFilesInDownloads: false,
    /** `file://*.patch` */
    localWildcards: false,
    /** A copied file keeps its mode and owner, whatever the umask. */
    copiesKeepModes: false,
    /** A crate needs a checksum, and is named `NAME-VERSION`, not `NAME`. */
    versionedCrates: true,
    trustsSvnServers: false,
    npm: false,
  },
};

export type Dialect = Readonly<typeof wrynose>;

type Changes = Partial<Omit<Dialect, "fetch">> & { readonly fetch?: Partial<Dialect["fetch"]> };

export function changed(base: Dialect, changes: Changes): Dialect {
  return { ...base, ...changes, fetch: { ...base.fetch, ...changes.fetch } };
}

const master = changed(wrynose, {
  name: "master",
  version: "2.19.0",
  series: "blacksail",
  renamesUnsetVariables: false,
});

const whinlatter = changed(wrynose, {
  name: "2.16",
  version: "2.16.0",
  series: "whinlatter",
  excludesFlagsBySubstring: true,
  fetch: { updatableCheckouts: false, trustsSvnServers: true, npm: true },
});

const walnascar = changed(whinlatter, {
  name: "2.12",
  version: "2.12.1",
  series: "walnascar",
  fragmentArguments: 3,
  warnsOfTightAssignments: false,
  inheritDefer: "recipe",
  deferredClasses: false,
  variableFilters: false,
  escapesBackticks: false,
  fetch: { defaultCheckoutFolder: false },
});

const styhead = changed(walnascar, {
  name: "2.10",
  version: "2.9.1",
  series: "styhead",
  defaultConfigurationName: "default",
  includeAll: false,
  fragmentArguments: 0,
  weakFlags: false,
  slashInFlagNames: false,
  recipeVirtualProviders: false,
  danglingAppendsMayWarn: true,
  getvarFinalizes: false,
  fetch: {
    standardUrls: false,
    severalNames: true,
    missingBranch: "warning",
    tagBesideRevision: false,
    checksums: wrynose.fetch.checksums.slice(1),
    unnamedChecksums: false,
  },
});

const scarthgap = changed(styhead, {
  name: "2.8",
  version: "2.8.1",
  series: "scarthgap",
  addtaskLists: false,
  inheritDefer: "variant",
  graphKeepsGoing: true,
  excludesFlagsBySubstring: false,
  libraryVisitors: false,
  shellScansQuotedSubstitutions: false,
  fileOrder: "path",
  textRevisions: false,
  fetch: { shallowFromUpstream: false },
});

const nanbield = changed(scarthgap, {
  name: "2.6",
  version: "2.6.0",
  series: "nanbield",
  inheritDefer: "absent",
  marksExportedFunctions: false,
  excludesFlagsBySubstring: true,
  signsLibraryText: false,
  cachedUnihashHook: false,
  findSiginfoVersion: 1,
  taskDataFields: 8,
  fetch: { copiesKeepModes: true },
});

const mickledore = changed(nanbield, {
  name: "2.4",
  version: "2.4.0",
  series: "mickledore",
  setsLayerName: false,
  signsTestsInRemovals: false,
  fileOrder: "checksum",
  dependenciesByName: false,
  taskDataFields: 7,
});

const langdale = changed(mickledore, {
  name: "2.2",
  version: "2.2.0",
  series: "langdale",
  unsetsShortFlags: true,
  pythonLibraries: false,
  bracesInInlinePython: false,
  booleanFlags: false,
  forgetsOnlyLowerCaseOverrides: true,
  hidesLayerSeries: false,
  setsCacheDir: false,
  refusesLateAutorev: false,
  codePlaceholders: false,
  multiconfigGenerators: "declared",
  listsSignedNames: true,
  fetch: { versionedCrates: false },
});

const kirkstone = changed(langdale, {
  name: "2.0",
  version: "2.0.0",
  series: "kirkstone",
  classFolders: false,
  signsTestsInRemovals: true,
  fileOrder: "path",
  fetch: { localFilesInDownloads: true },
});

const dunfell = changed(kirkstone, {
  name: "1.46",
  version: "1.46.0",
  series: "dunfell",
  underscoreOverrides: true,
  oldVariableNames: true,
  deltaskLists: false,
  exportedFunctionFlags: ["dirs"],
  inactiveEditsSetValue: true,
  requiredVersions: false,
  assumesByPrefix: true,
  excludesTests: false,
  blanksFalseValues: false,
  fileOrder: "checksum",
  signsFilePlaces: false,
  multiconfigGenerators: "none",
  pickledSignatures: true,
  parsesWithCurrentTask: false,
  isolatesNetwork: false,
  debugTakesLevel: true,
  fetch: { missingBranch: "nothing", localWildcards: true },
});

/** Oldest first. Each row is the tip of its branch. */
export const dialects: readonly Dialect[] = [
  ...[dunfell, kirkstone, langdale, mickledore, nanbield],
  ...[scarthgap, styhead, walnascar, whinlatter, wrynose, master],
];

/** The newest that has been released. */
export const newestDialect: Dialect = wrynose;

/** How a branch behaved before a fix that changed hashes or results, and left the version number as it was. */
export interface EarlierRule {
  readonly name: string;
  /** The names of the rows that have the fix. */
  readonly dialects: readonly string[];
  /** A checkout has the fix if this file of it matches `fixed`. */
  readonly file: string;
  readonly fixed: RegExp;
  readonly changes: Changes;
}

export const earlierRules: readonly EarlierRule[] = [
  {
    name: "flag-substrings",
    dialects: ["2.8", "2.18", "master"],
    file: "lib/bb/data.py",
    fixed: /BB_SIGNATURE_EXCLUDE_FLAGS.*split/,
    changes: { excludesFlagsBySubstring: true },
  },
  {
    name: "early-defer",
    dialects: ["2.8"],
    file: "lib/bb/parse/ast.py",
    fixed: /^def finalize\b(?:(?!^def )[\s\S])*__BBDEFINHERITS/m,
    changes: { inheritDefer: "recipe" },
  },
  {
    name: "unsigned-libraries",
    dialects: ["2.8"],
    file: "lib/bb/data.py",
    fixed: /moddep\[4\]/,
    changes: { signsLibraryText: false },
  },
  {
    name: "kept-modes",
    dialects: ["2.8"],
    file: "lib/bb/fetch2/__init__.py",
    fixed: /--preserve=timestamps/,
    changes: { fetch: { copiesKeepModes: true } },
  },
  {
    name: "checksum-order",
    dialects: ["2.0"],
    file: "lib/bb/siggen.py",
    fixed: /clean_checksum_file_path/,
    changes: { fileOrder: "checksum" },
  },
  {
    name: "plain-removals",
    dialects: ["1.46", "2.0"],
    file: "lib/bb/data.py",
    fixed: /r2\.contains/,
    changes: { signsTestsInRemovals: false },
  },
];
