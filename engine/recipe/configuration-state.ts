import { createHash } from "node:crypto";
import type { Configuration } from "../config/configuration.ts";
import { passedThrough } from "../config/environment.ts";
import type { DataStore } from "../datastore/datastore.ts";
import { describeVariables } from "../datastore/digest.ts";
import { UserError } from "../errors.ts";
import { engineDigest } from "../installation.ts";
import { splitWords } from "../text/python-text.ts";
import { parseMark } from "./parse-mark.ts";

/**
 * A configuration as the parse cache compares it with an earlier one. Any change ends every entry: a recipe's Python
 * can reach a setting without looking it up, and can read the disk, as that of every OpenEmbedded recipe does.
 */
export interface ConfigurationState {
  readonly digest: string;
  /** JSON of the facts, to tell what has changed. */
  readonly facts: string;
}

/** `subject` completes the sentence "… changed". */
type Fact = [subject: string, value: unknown];

const markSubject = "the build directory (a cache folder was removed, or a task found another base hash)";
const mostNamed = 4;

export function configurationState(configuration: Configuration): ConfigurationState {
  const { session, pristine, invocation } = configuration;
  const environment = passedThrough(invocation.environment);
  const facts: Fact[] = [
    ["Bakehouse itself", engineDigest()],
    ["the BitBake version", session.dialect.name],
    [markSubject, parseMark(configuration)],
  ];
  const files = new Set<string>();
  for (const [mc, d] of pristine) {
    const place = mc ? ` of the multiconfig ${mc}` : "";
    const described = describeVariables(d);
    for (const [name, description] of described) {
      facts.push([name + place, name in environment ? [description, environment[name]] : description]);
    }
    for (const [subject, value] of computedFacts(d, described.keys())) facts.push([subject + place, value]);
    for (const file of splitWords(String(d.getVar("__configuration_files", false)))) files.add(file);
  }
  facts.push(["the variables that hashes ignore", session.ignoredVariables && [...session.ignoredVariables].sort()]);
  for (const file of files) facts.push([file, session.files.fingerprint(file)]);
  facts.push(...session.libraries.fingerprints());
  const text = JSON.stringify(facts);
  return { digest: createHash("sha256").update(text).digest("hex"), facts: text };
}

/** What can change while the text of the configuration stays the same, as a version from `git describe` does. */
function computedFacts(pristine: DataStore, names: Iterable<string>): Fact[] {
  const d = pristine.createCopy();
  const attempt = (read: () => unknown): unknown => {
    try {
      return read();
    } catch (error) {
      // It may make sense only in a recipe.
      if (error instanceof UserError) return null;
      throw error;
    }
  };
  const facts: Fact[] = [
    ["the value of OVERRIDES", attempt(() => d.get("OVERRIDES"))],
    ["the variables' filters", [...d.filters]],
  ];
  for (const name of names) {
    if (name.includes("${")) facts.push([`the name ${name}`, attempt(() => d.expand(name))]);
    if (d.table.find(name)?.flags.has("vardepvalue")) {
      facts.push([`${name}[vardepvalue]`, attempt(() => d.flag(name, "vardepvalue"))]);
    }
  }
  return facts;
}

/** Says how two states' `facts` differ, as in "MACHINE and /build/conf/local.conf changed". */
export function describeChange(before: string, after: string): string {
  const [was, is] = [before, after].map((text) => new Map(JSON.parse(text) as Fact[])) as [Facts, Facts];
  const subjects = [...new Set([...is.keys(), ...was.keys()])];
  const changed = subjects.filter((subject) => JSON.stringify(was.get(subject)) !== JSON.stringify(is.get(subject)));
  if (changed.length === 0) return "the order of the configuration's assignments changed";
  const rest = changed.length - mostNamed;
  const named = rest > 1 ? [...changed.slice(0, mostNamed), `${rest} more`] : changed;
  return `${new Intl.ListFormat("en-GB").format(named)} changed`;
}

type Facts = Map<string, unknown>;
