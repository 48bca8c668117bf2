import type { HashService } from "./hash-service.ts";
import { ProtocolError } from "./lines.ts";
import { type Account, grants, type Permission } from "./permissions.ts";

/** Who is at the other end of a connection. */
export class Caller {
  account: Account | undefined;

  constructor(readonly service: HashService) {}

  may(permission: Permission): boolean {
    const anonymous = permission === "@user-admin" ? [] : this.service.anonymous;
    return grants(anonymous, permission) || grants(this.account?.permissions ?? [], permission);
  }

  need(permission: Permission): void {
    if (this.may(permission)) return;
    throw new ProtocolError(`${this.account?.username ?? "An anonymous user"} lacks the permission ${permission}`);
  }

  /** For what changes the server's data. */
  needToWrite(permission: Permission): void {
    this.need(permission);
    if (this.service.options.readOnly) throw new ProtocolError("This hash server is read-only");
  }
}
