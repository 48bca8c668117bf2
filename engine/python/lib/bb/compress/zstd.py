from __future__ import annotations

import shutil
from functools import partial
from typing import Any

from bb.compress._pipecompress import PipeFile, open_wrap


class ZstdFile(PipeFile):
    def __init__(self, *args: Any, num_threads: int = 1, compresslevel: int = 3, **kwargs: Any) -> None:
        self.num_threads = num_threads
        self.compresslevel = compresslevel
        self._command = ["pzstd", "-p", str(num_threads)] if num_threads != 1 and shutil.which("pzstd") else ["zstd"]
        super().__init__(*args, **kwargs)

    def get_compress(self) -> list[str]:
        return [*self._command, "-c", f"-{self.compresslevel}"]

    def get_decompress(self) -> list[str]:
        return [*self._command, "-c", "-d"]


open = partial(open_wrap, ZstdFile)
