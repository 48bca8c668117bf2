"""Removes the stamps of tasks whose results a farm has made again."""

from __future__ import annotations

import contextlib
import os

import bb


def drop_older(ids: list[str]) -> None:
    listings: dict[str, list[str]] = {}
    for tid in ids:
        recipe, _, task = tid.rpartition(":")
        for path in bb.build.find_stale_stamps(task, recipe, listings):
            with contextlib.suppress(FileNotFoundError):
                os.unlink(path)


def drop_all(ids: list[str]) -> None:
    for tid in ids:
        recipe, _, task = tid.rpartition(":")
        bb.build.clean_stamp_mcfn(task, recipe)
