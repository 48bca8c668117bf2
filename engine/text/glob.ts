import { type Dirent, existsSync, readdirSync } from "node:fs";
import { joinPath } from "./paths.ts";

const wildcard = /[*?[]/;

/** Python's `glob.glob`: `**` is not special, and only a leading dot matches a hidden file. Listings are shared. */
export class Glob {
  private readonly listings = new Map<string, readonly Dirent[]>();

  find(pattern: string): string[] {
    if (!wildcard.test(pattern)) return existsSync(pattern) ? [pattern] : [];
    const cut = pattern.lastIndexOf("/");
    const [parent, last] = [pattern.slice(0, cut + 1), pattern.slice(cut + 1)];
    const folders = wildcard.test(parent) ? this.find(parent.replace(/\/+$/, "")) : [parent];
    if (!wildcard.test(last)) return folders.map((folder) => joinPath(folder, last)).filter(existsSync);
    const matcher = globPattern(last);
    return folders.flatMap((folder) =>
      this.list(folder)
        .filter(({ name }) => matcher.test(name) && (name[0] !== "." || last[0] === "."))
        .map(({ name }) => joinPath(folder, name)),
    );
  }

  list(folder: string): readonly Dirent[] {
    let entries = this.listings.get(folder);
    if (!entries) {
      try {
        entries = readdirSync(folder || ".", { withFileTypes: true });
      } catch {
        entries = [];
      }
      this.listings.set(folder, entries);
    }
    return entries;
  }
}

/** `fnmatch` */
export function globPattern(pattern: string): RegExp {
  const source = pattern.replace(/\[(!?)(\]?[^\]]*)\]|./gs, (token, negated?: string, members?: string) => {
    if (members) return `[${negated ? "^" : ""}${members.replace(/[\\\]^]/g, "\\$&")}]`;
    if (token === "*") return ".*";
    return token === "?" ? "." : token.replace(/[^\w]/g, "\\$&");
  });
  return new RegExp(`^${source}$`, "s");
}
