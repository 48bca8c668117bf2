"""Makes metadata count the cores of its sandbox's CPU quota, and not those of the whole machine."""

import os


def follow_quota() -> None:
    """OpenEmbedded derives PARALLEL_MAKE from the affinity. Really setting one would crowd a node's pods together."""
    try:
        # engine/cores.ts names this file.
        with open(os.path.join(os.path.dirname(__file__), "../../../../cores"), encoding="ascii") as file:
            cores = int(file.read())
    except FileNotFoundError:
        return
    allowed = os.sched_getaffinity

    def within_quota(pid: int, /) -> set[int]:
        return set(sorted(allowed(pid))[:cores])

    os.sched_getaffinity = within_quota
