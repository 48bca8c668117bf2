"""A network namespace with nothing in it, for the tasks that have no `network` flag."""

from __future__ import annotations

import os
import pwd

from bakehouse.run import linux


class EmptyNetwork:
    """
    A throwaway child makes the namespaces, and every task joins them. That is cheaper than a new one for each task,
    and a host that allows only half of the steps spoils no task's process.
    """

    def __init__(self) -> None:
        self._namespaces: list[int] = []
        #: Why tasks keep their network, if they do.
        self.obstacle: str | None = None
        if _user_comes_from_network():
            self.obstacle = "this user is not in /etc/passwd, so looking it up needs the network"
            return
        # Root would lose its rights over other users' files in a user namespace, and may do without one.
        made = os.geteuid() == 0 and self._make({"net": linux.CLONE_NEWNET})
        if not made and not self._make({"user": linux.CLONE_NEWUSER, "net": linux.CLONE_NEWNET}):
            self.obstacle = (
                "this host forbids user namespaces. To allow them, see the sysctls user.max_user_namespaces and "
                "kernel.apparmor_restrict_unprivileged_userns, or the container's seccomp profile"
            )

    def enter(self) -> None:
        for descriptor in self._namespaces:
            linux.join_namespace(descriptor)

    def _make(self, kinds: dict[str, int]) -> bool:
        ready, tell_ready = os.pipe()
        released, release = os.pipe()
        pid = os.fork()
        if pid == 0:
            try:
                os.close(release)
                _unshare(sum(kinds.values()))
                os.write(tell_ready, b"!")
                os.read(released, 1)
            finally:
                os._exit(0)
        os.close(tell_ready)
        try:
            if os.read(ready, 1):
                self._namespaces = [os.open(f"/proc/{pid}/ns/{kind}", os.O_RDONLY) for kind in kinds]
        except OSError:
            pass
        finally:
            for descriptor in (ready, released, release):
                os.close(descriptor)
            os.waitpid(pid, 0)
        return bool(self._namespaces)


def _unshare(namespaces: int) -> None:
    user, group = os.geteuid(), os.getegid()
    linux.unshare(namespaces)
    if namespaces & linux.CLONE_NEWUSER:
        for name, text in (("setgroups", "deny"), ("uid_map", f"{user} {user} 1"), ("gid_map", f"{group} {group} 1")):
            with open(f"/proc/self/{name}", "w") as file:
                file.write(text)


def _user_comes_from_network() -> bool:
    try:
        name = pwd.getpwuid(os.getuid()).pw_name
        with open("/etc/passwd", errors="replace") as users:
            return not any(line.startswith(f"{name}:") for line in users)
    except (KeyError, OSError):
        return False
