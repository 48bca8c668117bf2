// docs/compatibility.md lists what this file leaves out of the comparison.

/** They tell the time, the process or the server. `BBFILES_PRIORITIZED` is there sooner in Bakehouse. */
const incidental = new Set("DATE SRCDATE TIME PID BB_CMDLINE BB_ORIGENV BB_HASHSERVE BBFILES_PRIORITIZED".split(" "));
/** Made from a Python set, so each run of BitBake has another order. */
const unordered = new Set(["COMBINED_FEATURES"]);

/** Changes that a tool's own code makes are left out of a history: they name its source files. */
const ownCode =
  /^(?:(?:ast|data|data_smart|cooker|cookerdata|build|utils|siggen|BBHandler|ConfHandler|__init__)\.py|environment|key expansion|bakehouse):/;

export interface Entry {
  readonly value: string;
  readonly history: readonly string[];
}

function withoutIncidentals(text: string): string {
  return text
    .replace(/\b20\d{12}\b/g, "DATETIME")
    .replace(/(\/fifo|\$target)\.\d+/g, "$1.PID")
    .replace(/ at 0x[\da-f]+>/g, ">")
    .replace(/[^":\s]*\/(?:bitbakes\/[\w-]+|engine\/python)\/bin\b/g, "BITBAKEPATH");
}

function historyOf(comment: string): string[] {
  const changes = comment.split(/^# pre-expansion value:\n/m)[0]?.split(/^# {3}(?=\S)/m) ?? [];
  return changes
    .slice(1)
    .filter((change) => {
      const place = /((?:key )?\S+:\d+)(?: \[\S+\])?\n/.exec(change)?.[1];
      // BitBake puts a bare `export` and a function's definition down to its own code.
      return place && !ownCode.test(place) && !/^\S*exported |^\S*set \S+\n.*\n# {5}"\n$/s.test(change);
    })
    .map((change) => change.replace(/ \[default(\w+\]\n)/, " [$1"));
}

/** The output of `-e`, by variable or function. */
export function readDump(dump: string): Map<string, Entry> {
  const entries = new Map<string, Entry>();
  const start = /^(?=#\n# \$\S|# INCLUDE HISTORY|# expansion of |# line: \w+, file: |python \S+ \(\) \{\n)/m;
  for (const block of withoutIncidentals(dump).split(start).slice(1)) {
    const variable = /^#\n# \$(\S+).*\n((?:#.*\n)*)(.*(?:\n.*)*)/.exec(block);
    const name = variable?.[1] ?? /^(?:# line: .*\n|python |# expansion of |# )([^\s(]+)/.exec(block)?.[1] ?? block;
    if (incidental.has(name)) continue;
    // Our message says more than BitBake's.
    const value = block.startsWith("# expansion of ") ? (block.split(":")[0] ?? "") : (variable?.[3] ?? block);
    entries.set(name, {
      value: unordered.has(name) ? value.split(/[\s"]/).sort().join(" ") : value.trimEnd(),
      history: name === "FILE" ? [] : historyOf(variable?.[2] ?? ""),
    });
  }
  return entries;
}

/** For each variable that differs, a line that shows where. */
export function compareDumps(bitbake: Map<string, Entry>, bakehouse: Map<string, Entry>): Map<string, string> {
  const differences = new Map<string, string>();
  for (const name of new Set([...bitbake.keys(), ...bakehouse.keys()])) {
    for (const part of ["value", "history"] as const) {
      const [expected = "absent", actual = "absent"] = [bitbake, bakehouse].map((all) =>
        all.get(name)?.[part].toString(),
      );
      if (expected === actual || differences.has(name)) continue;
      const from = Math.max(0, [...expected].findIndex((character, index) => character !== actual[index]) - 60);
      const excerpt = (text: string) => JSON.stringify(text.slice(from, from + 240));
      differences.set(name, `${part}\n    BitBake   ${excerpt(expected)}\n    Bakehouse ${excerpt(actual)}`);
    }
  }
  return differences;
}
