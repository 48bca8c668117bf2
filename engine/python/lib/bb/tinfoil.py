"""Lets a script read a build directory's configuration and recipes, run tasks, and follow their events."""

from __future__ import annotations

import difflib
import logging
import os
import sys
from collections.abc import Iterator
from typing import IO, Any, Callable, NoReturn

from bakehouse.link import engine
from bakehouse.long_command import LongCommand
from bakehouse.script import ensure_engine
from bakehouse.tinfoil_events import BUILD_EVENTS, EventQueue, show
from bakehouse.tinfoil_views import Cooker, SkippedRecipe, TinfoilRecipeInfo

import bb
from bb.data_smart import DataSmart

ensure_engine()

#: The class of the datastores that a tinfoil hands out.
TinfoilDataStoreConnector = DataSmart


class TinfoilUIException(bb.BBHandledException):
    def __init__(self, returncode: int) -> None:
        super().__init__(returncode)
        self.returncode = returncode


class TinfoilCommandFailed(Exception):
    pass


def _refuse(what: str) -> NoReturn:
    raise TinfoilCommandFailed(f"Bakehouse's tinfoil does not support {what}; see docs/tools.md")


class TinfoilConfigParameters:
    def __init__(self, config_only: bool, **options: Any) -> None:
        self.prefile, self.postfile = options.pop("prefile", []), options.pop("postfile", [])
        for name in options.keys() - {"quiet", "ui", "parse_only"}:
            _refuse(f"the parameter {name}")


class Tinfoil:
    config_data: Any = None
    cooker: Any = None
    cooker_data: Any = None
    recipes_parsed = False

    def __init__(self, output: IO[str] | None = None, tracking: bool = False, setup_logging: bool = True) -> None:
        self.logger = logging.getLogger("BitBake")
        self.tracking, self.quiet = tracking, 0
        self._queue = EventQueue()
        self._queue.amend = self._add_layers
        #: From `setVariable`. Long commands read the configuration again, and then these.
        self._variables: dict[str, str] = {}
        self._earlier_handlers = list(self.logger.handlers)
        if setup_logging:
            bb.msg.logger_create("BitBake", output or sys.stdout)

    def __enter__(self) -> Tinfoil:
        return self

    def __exit__(self, *_exception: object) -> None:
        self.shutdown()

    def prepare(
        self, config_only: bool = False, config_params: Any = None, quiet: int = 0, extra_features: Any = None
    ) -> None:
        features = bb.cooker.CookerFeatures
        wanted = set(extra_features or ())
        if wanted & {features.HOB_EXTRA_CACHES, features.SEND_SANITYEVENTS}:
            _refuse("the features HOB_EXTRA_CACHES and SEND_SANITYEVENTS")
        self.tracking = self.tracking or features.BASEDATASTORE_TRACKING in wanted
        self.quiet, self._environment = quiet, dict(os.environ)
        files = {"preFiles": ("prefile", "BBPRECONF"), "postFiles": ("postfile", "BBPOSTCONF")}
        self._invocation: dict[str, Any] = {
            "cwd": os.getcwd(),
            "dialect": os.environ.get("BAKEHOUSE_DIALECT") or None,
            "skipFragments": features.SKIP_FRAGMENTS in wanted,
            **{
                key: [*getattr(config_params, option, []), *filter(None, [os.environ.get(variable)])]
                for key, (option, variable) in files.items()
            },
        }
        self._configure()
        if not config_only:
            self.parse_recipes()

    def _configure(self) -> None:
        found = self._attempt(
            "tinfoil.configure", {**self._invocation, "environment": self._environment}, self.tracking
        )
        self._stores, self._layers = found["multiconfigs"], found["layers"]
        self.config_data = self._stores[""]
        for name, value in self._variables.items():
            self.config_data.setVar(name, value)
        self._forget_tables()

    def parse_recipes(self) -> None:
        self._attempt("tinfoil.parse")
        self._forget_tables()
        self.recipes_parsed = True

    parseRecipes = parse_recipes

    def modified_files(self) -> None:
        engine.call("tinfoil.forgetFiles")

    def shutdown(self) -> None:
        self._queue.close()
        self.logger.handlers = self._earlier_handlers

    def run_command(self, command: str, *params: Any, handle_events: bool = True) -> Any:
        if self.config_data is None:
            raise TinfoilCommandFailed("Call prepare() before any command")
        commands: dict[str, Callable[..., Any]] = {
            "ping": lambda: "Still alive!",
            "getVariable": lambda name, expand=True: self.config_data.getVar(name, expand not in (False, "False")),
            "setVariable": self._set_variable,
            "parseConfiguration": self._configure,
            "revalidateCaches": self.modified_files,
            "findBestProvider": self.find_best_provider,
            "getFileAppends": self.get_file_appends,
            "getLayerPriorities": lambda: [
                (name, text, pattern.pattern, priority)
                for name, text, pattern, priority in self.cooker.bbfile_config_priorities
            ],
            "stateShutdown": lambda: self._queue.stop(force=False),
            "stateForceShutdown": lambda: self._queue.stop(force=True),
        }
        long_commands: dict[str, Callable[..., None]] = {
            "buildTargets": lambda targets, task: self._start(name="build", targets=list(targets), task=task),
            "buildFile": lambda file, task, internal=False: self._start(
                name="build", targets=[], buildFile=file, task=task, quiet=internal
            ),
            "generateDepTreeEvent": lambda targets, task: self._start(name="tree", targets=list(targets), task=task),
            "getTaskSignatures": lambda targets, tasks: self._start(
                name="signatures", targets=list(targets), tasks=list(tasks or ())
            ),
            "findSigInfo": lambda *question: self._answer(lambda: self._find_signatures(*question)),
            "testCookerCommandEvent": lambda text: self._answer(lambda: bb.event.FilesMatchingFound(text, ["A", "B"])),
        }
        if command in commands:
            return commands[command](*params)
        if command not in long_commands:
            _refuse(f"the command {command}")
        if self._queue.is_busy:
            raise TinfoilCommandFailed("Busy: another command is still running")
        self._queue.has_failed = False
        long_commands[command](*params)
        return True

    def set_event_mask(self, eventlist: list[str]) -> None:
        self._queue.mask = set(eventlist)

    def wait_event(self, timeout: float = 0) -> Any:
        return self._queue.take(timeout)

    def build_file(self, buildfile: str, task: str, internal: bool = True) -> bool:
        return self.run_command("buildFile", buildfile, task, internal)

    def build_file_sync(self, *args: Any) -> bool:
        self.set_event_mask(BUILD_EVENTS)
        self.build_file(*args)
        return self._follow(None)

    def build_targets(
        self,
        targets: str | list[str],
        task: str | None = None,
        handle_events: bool = True,
        extra_events: list[str] | None = None,
        event_callback: Callable[[Any], object] | None = None,
    ) -> bool:
        if handle_events:
            self.set_event_mask([*BUILD_EVENTS, *(extra_events or ())])
        self.run_command("buildTargets", targets.split() if isinstance(targets, str) else targets, task or None)
        return self._follow(event_callback) if handle_events else True

    def get_overlayed_recipes(self, mc: str = "") -> dict[str, list[str]]:
        return self.cooker.collections[mc].overlayed

    def get_skipped_recipes(self, mc: str = "") -> dict[str, SkippedRecipe]:
        return self.cooker.skiplist_by_mc[mc]

    def get_file_appends(self, fn: str, mc: str = "") -> tuple[str, ...]:
        return self.cooker.collections[mc].get_file_appends(fn)

    def get_all_providers(self, mc: str = "") -> dict[str, list[Any]]:
        return bb.providers.allProviders(self.cooker.recipecaches[mc])

    def find_providers(self, mc: str = "") -> tuple[Any, Any, Any]:
        return bb.providers.findProviders(self._stores[mc], self.cooker.recipecaches[mc])

    def find_best_provider(self, pn: str) -> tuple[None, None, None, str | None]:
        mc, name = bb.runqueue.split_mc(pn)
        return None, None, None, engine.call("tinfoil.best", mc, name, "build")

    def get_runtime_providers(self, rdep: str) -> tuple[list[str], str]:
        best = engine.call("tinfoil.best", "", rdep, "runtime")
        return bb.providers.getRuntimeProviders(self.cooker_data, rdep), best or ""

    def get_recipe_file(self, pn: str) -> str:
        recipe = self.find_best_provider(pn)[3]
        if recipe:
            return recipe
        skipped = [each for each in self.get_skipped_recipes().values() if pn in (each.pn, *each.provides)]
        if skipped:
            reasons = (f"\n  {each.pn} was skipped: {each.skipreason}" for each in skipped)
            raise bb.providers.NoProvider(f"{pn} is unavailable:{''.join(reasons)}")
        similar = "".join(f"\n  {name}" for name in difflib.get_close_matches(pn, self.cooker_data.pkg_pn, cutoff=0.7))
        advice = similar and f". Close matches:{similar}"
        raise bb.providers.NoProvider(f'Unable to find any recipe file matching "{pn}"{advice}')

    def get_recipe_info(self, pn: str, mc: str = "") -> TinfoilRecipeInfo | None:
        tables, recipe = self.cooker.recipecaches[mc], engine.call("tinfoil.best", mc, pn, "build")
        if recipe is None:
            return None
        name = tables.pkg_fn[recipe]
        return TinfoilRecipeInfo(tables, self._stores[mc], name, recipe, tables.pkg_pn[name])

    def all_recipes(self, mc: str = "", sort: bool = True) -> Iterator[TinfoilRecipeInfo]:
        return filter(None, (self.get_recipe_info(pn, mc) for pn in sorted(self.cooker.recipecaches[mc].pkg_pn)))

    def all_recipe_files(self, mc: str = "", variants: bool = True, preferred_only: bool = False) -> Iterator[str]:
        recipes = (each.fn for each in self.all_recipes(mc)) if preferred_only else self.cooker.recipecaches[mc].pkg_fn
        return (recipe for recipe in sorted(recipes) if variants or not bb.cache.virtualfn2realfn(recipe)[1])

    def parse_recipe(self, pn: str) -> Any:
        return self.parse_recipe_file(self.get_recipe_file(pn))

    def parse_recipe_file(
        self, fn: str, appends: bool = True, appendlist: list[str] | None = None, config_data: Any = None
    ) -> Any:
        return engine.call("tinfoil.recipe", fn, appendlist if appends else [], config_data or None)

    def finalizeData(self) -> Any:
        return engine.call("tinfoil.finalized")

    def _set_variable(self, name: str, value: object) -> None:
        if "\n" in str(value):
            _refuse("setVariable with several lines")
        self._variables[name] = str(value)
        self.config_data.setVar(name, str(value))

    def _start(self, **request: Any) -> None:
        sys.stdout.flush()
        self._queue.command = LongCommand({**self._invocation, **request}, self._variables, self._environment)

    def _answer(self, find: Callable[[], Any]) -> None:
        try:
            self._queue.add(find(), bb.command.CommandCompleted())
        except Exception as error:
            self._queue.add(bb.command.CommandFailed(str(error)))

    def _find_signatures(self, target: str, task: str | None, hashes: list[str] | None) -> Any:
        mc, name = bb.runqueue.split_mc(target)
        return bb.event.FindSigInfoResult(bb.siggen.find_siginfo(name, task, hashes, self._stores[mc]))

    def _add_layers(self, event: Any) -> None:
        if isinstance(event, bb.event.DepTreeGenerated):
            event._depgraph["layer-priorities"] = self.cooker.bbfile_config_priorities

    def _follow(self, callback: Callable[[Any], object] | None) -> bool:
        def handle(event: Any) -> None:
            if not (callback and callback(event)):
                show(event, self.logger, self.config_data)

        return self._queue.follow(handle)

    def _forget_tables(self) -> None:
        self.cooker = Cooker(self, list(self._stores))
        self.cooker_data = self.cooker.recipecaches[""]

    def _attempt(self, *call: Any) -> Any:
        try:
            return engine.call(*call)
        except Exception as error:
            if not isinstance(error, bb.BBHandledException):
                self.logger.error("%s", error)
            raise TinfoilUIException(1) from None
