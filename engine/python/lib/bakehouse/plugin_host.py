"""Runs a subcommand that a layer defines. Arguments: the tool's name, the plugins' folder under lib/, the words."""

from __future__ import annotations

import argparse
import logging
import os
import sys
from typing import Any

import bb
import bb.tinfoil


def run(tool: str, folder: str, words: list[str]) -> Any:
    logger = bb.msg.logger_create("bitbake-layers", sys.stdout)
    parser = argparse.ArgumentParser(prog=tool)
    parser.set_defaults(force=0)
    parser.add_argument("-d", "--debug", action="store_true", help="show debug messages")
    parser.add_argument("-q", "--quiet", action="store_true", help="show only errors")
    parser.add_argument("--color", choices=["auto", "always", "never"], default="auto", help="colour messages")
    subcommands = parser.add_subparsers(title="subcommands of the layers", metavar="<subcommand>", required=True)
    with bb.tinfoil.Tinfoil(sys.stderr, tracking=True) as tinfoil:
        # The tool that mends the list of fragments must start while that list is wrong.
        features = [bb.cooker.CookerFeatures.SKIP_FRAGMENTS] if folder == "bbconfigbuild" else []
        tinfoil.prepare(config_only=True, extra_features=features)
        plugins: list[Any] = []
        for layer in tinfoil.config_data.getVar("BBPATH").split(":"):
            bb.utils.load_plugins(logger, plugins, os.path.join(layer, "lib", folder))
        for plugin in plugins:
            for hook, argument in (("tinfoil_init", tinfoil), ("register_commands", subcommands)):
                if hasattr(plugin, hook):
                    getattr(plugin, hook)(argument)
        if not subcommands.choices:
            parser.error(f"no layer defines a subcommand in lib/{folder}")
        arguments = parser.parse_args(words)
        level = logging.DEBUG if arguments.debug else logging.ERROR if arguments.quiet else logging.INFO
        for name in ("bitbake-layers", tool):
            bb.msg.logger_create(name, sys.stdout, level=level, color=arguments.color)
        if getattr(arguments, "parserecipes", False):
            tinfoil.parse_recipes()
        return arguments.func(arguments)


if __name__ == "__main__":
    try:
        sys.exit(run(sys.argv[1], sys.argv[2], sys.argv[3:]))
    except bb.BBHandledException:
        sys.exit(1)
