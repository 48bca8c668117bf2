/** Everything that differs between the BitBake releases that we speak. Python sees the same fields. */
const newest = {
  name: "2.18",
  /** `bb.__version__` */
  version: "2.18.0",
  /** Values of `LAYERSERIES_CORENAMES` that call for this dialect. */
  series: ["whinlatter", "wrynose"],
  /** `BB_CURRENT_MC` outside any multiconfig. */
  defaultConfigurationName: "",
  includeAll: true,
  /** How many arguments `addfragments` takes; 0 where it does not exist. */
  fragmentArguments: 4,
  /** `A[flag] ??= "x"` is weak, not a plain assignment. */
  weakFlags: true,
  slashInFlagNames: true,
  warnsOfTightAssignments: true,
  /** `addtask` takes several tasks, repeated keywords, a comment, and neighbours without `do_`. */
  addtaskLists: true,
  /** `BB_DEFER_BBCLASSES`, and the `RecipePreDeferredInherits` event. */
  deferredClasses: true,
  /** `BB_RECIPE_VIRTUAL_PROVIDERS` */
  recipeVirtualProviders: true,
  /** `BB_DANGLINGAPPENDS_WARNONLY` */
  danglingAppendsMayWarn: false,
  /** A flag is left out of hashes if its name occurs anywhere in `BB_SIGNATURE_EXCLUDE_FLAGS`, even inside a word. */
  excludesFlagsBySubstring: false,
  escapesBackticks: true,
  /** A shell function depends on the commands in `"$(...)"` too. */
  shellScansQuotedSubstitutions: true,
  /** The files of a task are hashed in the order of their whole paths, not of their names. */
  sortsChecksumsByPath: false,
  /** `-g` leaves out a target that cannot be built, and writes the graph of the rest. */
  graphKeepsGoing: false,
  /** `d.setVarFilter` */
  variableFilters: true,
  fetch: {
    /** URLs follow RFC 3986: a query is not part of the path, and the host is in small letters. */
    standardUrls: true,
    /** `name=a,b;branch=x,y` */
    severalNames: false,
    requiresBranch: true,
    /** `tag=` may stand beside a revision, and is checked against it. */
    tagBesideRevision: true,
    checksums: ["goh1", "md5", "sha256", "sha1", "sha384", "sha512"],
    /** `sha256sum=` counts in a URL that has a name. */
    unnamedChecksums: true,
    /** `BB_GIT_DEFAULT_DESTSUFFIX`, and a `dldir` remote and a true `HEAD` in every checkout. */
    updatableCheckouts: true,
    /** A shallow tarball is made without a whole clone, and leaves out the commits in `BB_GIT_SHALLOW_REVS`. */
    shallowFromUpstream: true,
    trustsSvnServers: false,
    npm: false,
  },
  /** `bitbake-getvar` expands the configuration's keys and runs its anonymous functions, as `-e` does. */
  getvarFinalizes: true,
  /** The PR service keeps revisions as text, in the table `PRMAIN`; before, as numbers in `PRMAIN_nohist`. */
  textRevisions: true,
};

export type Dialect = Readonly<typeof newest>;

const walnascar: Dialect = {
  ...newest,
  name: "2.12",
  version: "2.12.1",
  series: ["styhead", "walnascar"],
  fragmentArguments: 3,
  warnsOfTightAssignments: false,
  deferredClasses: false,
  variableFilters: false,
  excludesFlagsBySubstring: true,
  escapesBackticks: false,
  fetch: { ...newest.fetch, checksums: newest.fetch.checksums.slice(1), updatableCheckouts: false, npm: true },
};

const scarthgap: Dialect = {
  ...walnascar,
  name: "2.8",
  version: "2.8.1",
  series: ["nanbield", "scarthgap"],
  defaultConfigurationName: "default",
  shellScansQuotedSubstitutions: false,
  includeAll: false,
  fragmentArguments: 0,
  weakFlags: false,
  slashInFlagNames: false,
  addtaskLists: false,
  recipeVirtualProviders: false,
  danglingAppendsMayWarn: true,
  sortsChecksumsByPath: true,
  graphKeepsGoing: true,
  getvarFinalizes: false,
  textRevisions: false,
  excludesFlagsBySubstring: false,
  fetch: {
    ...walnascar.fetch,
    standardUrls: false,
    severalNames: true,
    requiresBranch: false,
    tagBesideRevision: false,
    unnamedChecksums: false,
    shallowFromUpstream: false,
    trustsSvnServers: true,
  },
};

/** Oldest first. */
export const dialects: readonly Dialect[] = [scarthgap, walnascar, newest];

export const newestDialect: Dialect = newest;
