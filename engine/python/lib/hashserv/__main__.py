"""`bitbake-hashclient`. Each subcommand gives the text to print, or an exit code."""

from __future__ import annotations

import argparse
import json
import netrc
import sys
from collections.abc import Iterable
from typing import Any, Callable

from hashserv import InvokeError, timing
from hashserv.admin import AdminClient


def _json(answer: object) -> str:
    return json.dumps(answer, sort_keys=True, indent=4) if answer else ""


def _account(user: dict[str, Any] | None) -> str:
    if user is None:
        raise InvokeError("There is no such user")
    fields = {**user, "permissions": " ".join(user["permissions"])} if "permissions" in user else user
    names = [name for name in ("username", "permissions", "token") if name in fields]
    return "\n".join(f"{name.title() + ':':13}{fields[name]}" for name in names)


def _table(*rows: Iterable[object]) -> str:
    heading, *others = ("{:20}| {}".format(*row) for row in rows)
    return "\n".join([heading, "-" * 20 + "+" + "-" * 20, *others])


def _users(client: AdminClient, _options: Any) -> str:
    rows = ((user["username"], " ".join(user["permissions"])) for user in client.get_all_users())
    return _table(("Username", "Permissions"), *rows)


def _usage(client: AdminClient, _options: Any) -> str:
    rows = {name: table["rows"] for name, table in sorted(client.get_db_usage().items())}
    return f"{_table(('Table name', 'Rows'), *rows.items())}\n\nTotal rows: {sum(rows.values())}"


def _collection(client: AdminClient, _options: Any) -> str:
    status = client.gc_status()
    if not status["mark"]:
        return "No Garbage collection in progress"
    return "Current Mark: {mark}\nTotal hashes to keep: {keep}\nTotal hashes to remove: {remove}".format(**status)


def _exists(client: AdminClient, options: Any) -> str | int:
    exists = client.unihash_exists(options.unihash)
    return int(not exists) if options.quiet else str(exists).lower()


def _positive(text: str) -> int:
    if int(text) < 1:
        raise argparse.ArgumentTypeError("must be 1 or more")
    return int(text)


def _add_commands(parser: argparse.ArgumentParser) -> None:
    commands = parser.add_subparsers(title="subcommands", metavar="<subcommand>", required=True)

    def add(usage: str, summary: str, run: Callable[[AdminClient, Any], str | int]) -> argparse.ArgumentParser:
        name, *words = usage.split()
        command = commands.add_parser(name, help=summary, description=summary)
        command.set_defaults(run=run)
        for word in words:
            if word == "-w":
                needed = name == "remove"
                pair = ("COLUMN", "VALUE")
                command.add_argument(
                    word, "--where", nargs=2, action="append", metavar=pair, default=[], required=needed
                )
            elif word in ("-u", "[-u]"):
                command.add_argument("-u", "--username", required=word == "-u")
            elif word.startswith("--"):
                command.add_argument(word, action="store_true")
            else:
                command.add_argument(word, **_POSITIONALS.get(word, {}))
        return command

    removed, marked = "Removed {0[count]} rows".format, "New hashes marked: {0[count]}".format
    add("get method taskhash", "show a task's unihash", lambda c, o: _json(c.get_taskhash(o.method, o.taskhash, True)))
    add(
        "get-outhash method outhash taskhash",
        "show the first report of an output",
        lambda c, o: _json(c.get_outhash(o.method, o.outhash, o.taskhash)),
    )
    add("unihash-exists unihash --quiet", "say whether a unihash is known; --quiet uses the exit code", _exists)
    add("stats --reset", "show the server's times", lambda c, o: _json(c.reset_stats() if o.reset else c.get_stats()))
    add("remove -w", "remove the rows that match", lambda c, o: removed(c.remove(dict(o.where))))
    add("clean-unused seconds", "remove old outputs without a unihash", lambda c, o: removed(c.clean_unused(o.seconds)))
    add("gc-status", "show how far garbage collection has come", _collection)
    add("gc-mark mark -w", "keep the rows that match", lambda c, o: marked(c.gc_mark(o.mark, dict(o.where))))
    add(
        "gc-mark-stream mark",
        "keep what each line of the input matches, as in 'unihash HASH'",
        lambda c, o: marked(c.gc_mark_stream(o.mark, sys.stdin)),
    )
    add("gc-sweep mark", "remove the unihashes that are not marked", lambda c, o: removed(c.gc_sweep(o.mark)))
    add("get-db-usage", "count the rows", _usage)
    add("get-db-query-columns", "list what --where can name", lambda c, _: "\n".join(sorted(c.get_db_query_columns())))
    add("get-all-users", "list the users", _users)
    add("get-user [-u]", "show a user, or yourself", lambda c, o: _account(c.get_user(o.username)))
    add("refresh-token [-u]", "replace a user's token, or your own", lambda c, o: _account(c.refresh_token(o.username)))
    add("new-user -u permissions", "make a user", lambda c, o: _account(c.new_user(o.username, o.permissions)))
    add(
        "set-user-perms -u permissions",
        "replace a user's permissions",
        lambda c, o: _account(c.set_user_perms(o.username, o.permissions)),
    )
    add("delete-user -u", "remove a user", lambda c, o: _account(c.delete_user(o.username)))

    ping = add("ping", "time the round trip", lambda c, o: timing.ping(c, o.count))
    ping.add_argument("-n", "--count", type=_positive, default=10)
    ping.add_argument("-q", "--quiet", action="store_true", help="the output is one line in any case")
    stress = add("stress --report", "time many clients at once", lambda _, o: timing.stress(lambda: _connect(o), o))
    stress.add_argument("--clients", type=_positive, default=10)
    stress.add_argument("--requests", type=_positive, default=1000, help="for each client")
    for seed in ("--taskhash-seed", "--outhash-seed"):
        stress.add_argument(seed, default="")


_POSITIONALS: dict[str, dict[str, Any]] = {"permissions": {"nargs": "*"}, "seconds": {"type": int}}


def _connect(options: Any) -> AdminClient:
    login, password = options.login, options.password
    if login is None and not options.no_netrc:
        try:
            login, _, password = netrc.netrc().authenticators(options.address) or (None, None, None)
        except FileNotFoundError:
            pass
        except netrc.NetrcParseError as error:
            print(f"WARNING: {error}", file=sys.stderr)
    client = AdminClient(options.address, login, password)
    if options.become:
        client.become_user(options.become)
    return client


def main() -> int:
    parser = argparse.ArgumentParser("bitbake-hashclient", description="Ask or look after a hash-equivalence server.")
    parser.add_argument("--address", default="unix://./hashserve.sock", help="unix://PATH, HOST:PORT or a ws:// URL")
    parser.add_argument("-l", "--login", metavar="USER")
    parser.add_argument("-p", "--password", metavar="TOKEN")
    parser.add_argument("-b", "--become", metavar="USER", help="act as this user, which takes @user-admin")
    parser.add_argument("-n", "--no-netrc", action="store_true", help="do not look for a login in ~/.netrc")
    parser.add_argument("--log", metavar="LEVEL", help="only errors are shown in any case")
    _add_commands(parser)
    options = parser.parse_args()
    try:
        with _connect(options) as client:
            outcome = options.run(client, options)
    except (InvokeError, ValueError, ConnectionError) as error:
        place = f"The hash server at {options.address}: " if isinstance(error, ConnectionError) else ""
        print(f"ERROR: {place}{error}", file=sys.stderr)
        return 1
    if isinstance(outcome, int):
        return outcome
    print(outcome, end="\n" if outcome else "")
    return 0


if __name__ == "__main__":
    sys.exit(main())
