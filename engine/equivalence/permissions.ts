import { ProtocolError } from "./lines.ts";

export const allPermissions = ["@all", "@db-admin", "@read", "@report", "@user-admin"] as const;
export type Permission = (typeof allPermissions)[number];

/** BitBake's default. Managing users always takes a login. */
export const anonymousByDefault: readonly Permission[] = ["@read", "@report", "@db-admin"];

export interface Account {
  readonly username: string;
  readonly permissions: readonly Permission[];
}

export function permissionsNamed(names: unknown): Permission[] {
  if (!Array.isArray(names)) throw new ProtocolError("'permissions' must be a list");
  const unknown = names.find((name) => name !== "@none" && !allPermissions.includes(name));
  if (unknown !== undefined) {
    throw new ProtocolError(`'${String(unknown).slice(0, 40)}' is none of @none, ${allPermissions.join(", ")}`);
  }
  return allPermissions.filter((name) => names.includes(name));
}

export const grants = (held: readonly Permission[], wanted: Permission): boolean =>
  held.includes(wanted) || held.includes("@all");
