"""`bitbake-hashclient ping` and `stress`."""

from __future__ import annotations

import hashlib
import statistics
import time
from concurrent.futures import ThreadPoolExecutor
from typing import Any, Callable

from hashserv.client import Client

_METHOD = "stress.test.method"


def _timed(request: Callable[..., Any], *args: str) -> tuple[float, Any]:
    start = time.perf_counter()
    answer = request(*args)
    return time.perf_counter() - start, answer


def _summary(seconds: list[float]) -> str:
    figures = {"least": min, "median": statistics.median, "mean": statistics.mean, "most": max}
    times = ", ".join(f"{name} {figure(seconds) * 1000:.2f} ms" for name, figure in figures.items())  # type: ignore[operator]
    return f"{len(seconds)} requests: {times}"


def ping(client: Client, count: int) -> str:
    return _summary([_timed(client.ping)[0] for _ in range(count)])


def stress(connect: Callable[[], Client], options: Any) -> str:
    def hashes(seed: str) -> list[str]:
        return [hashlib.sha256(f"{seed}{number}".encode()).hexdigest() for number in range(options.requests)]

    def ask_all(_number: int) -> list[tuple[float, Any]]:
        with connect() as client:
            return [_timed(client.get_unihash, _METHOD, task) for task in tasks]

    tasks = hashes(options.taskhash_seed)
    with ThreadPoolExecutor(options.clients) as pool:
        results = [each for part in pool.map(ask_all, range(options.clients)) for each in part]
    if options.report:
        with connect() as client:
            for task, output in zip(tasks, hashes(options.outhash_seed)):
                client.report_unihash(task, _METHOD, output, task)
    found = sum(answer is not None for _, answer in results)
    return f"{_summary([seconds for seconds, _ in results])}\n{found} found, {len(results) - found} missed"
