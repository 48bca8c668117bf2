"""The classes of `bb.event`. Their names and attributes are what handlers and event masks use."""

from __future__ import annotations

from typing import Any

import bb


class Event:
    #: Constructor parameters, each stored under its own name, and the defaults of the last ones.
    _fields: tuple[str, ...] = ()
    _defaults: tuple[object, ...] = ()
    data: Any

    def __init_subclass__(cls) -> None:
        if cls.__module__ == __name__:
            cls.__module__ = "bb.event"

    def __init__(self, *args: object, **kwargs: object) -> None:
        self.pid = bb.event.worker_pid
        if not (args or kwargs or self._defaults):
            return
        fields = self._fields
        given = {**dict(zip(reversed(fields), reversed(self._defaults))), **dict(zip(fields, args))}
        by_parameter = {field.lstrip("_"): field for field in fields}
        given.update((by_parameter.get(name, name), value) for name, value in kwargs.items())
        if len(args) > len(fields) or given.keys() != set(fields):
            raise TypeError(f"{type(self).__name__}() takes ({', '.join(by_parameter)})")
        vars(self).update(given)


Event.__module__ = "bb.event"


def _event(name: str, fields: str = "", *defaults: object, base: type = Event) -> Any:
    members = {"_fields": tuple(fields.split()), "_defaults": defaults} if fields else {}
    return type(name, (base,), {"__module__": "bb.event", **members})


ConfigParsed = _event("ConfigParsed")
MultiConfigParsed = _event("MultiConfigParsed", "mcdata")
HeartbeatEvent = _event("HeartbeatEvent", "time")
ParseError = _event("ParseError", "_msg")

RecipeEvent = _event("RecipeEvent", "fn")
RecipePreDeferredInherits = _event("RecipePreDeferredInherits", "fn inherits", base=RecipeEvent)
RecipePreFinalise = _event("RecipePreFinalise", base=RecipeEvent)
RecipePostKeyExpansion = _event("RecipePostKeyExpansion", base=RecipeEvent)
RecipeTaskPreProcess = _event("RecipeTaskPreProcess", "fn tasklist", base=RecipeEvent)
RecipeParsed = _event("RecipeParsed", base=RecipeEvent)

DiskFull = _event("DiskFull", "_dev _type _free _mountpoint")
DiskUsageSample = _event("DiskUsageSample", "available_bytes free_bytes total_bytes")
MonitorDiskEvent = _event("MonitorDiskEvent", "disk_usage")
DepTreeGenerated = _event("DepTreeGenerated", "_depgraph")
TargetsTreeGenerated = _event("TargetsTreeGenerated", "_model")
ReachableStamps = _event("ReachableStamps", "stamps")
StaleSetSceneTasks = _event("StaleSetSceneTasks", "tasks")
FilesMatchingFound = _event("FilesMatchingFound", "_pattern _matches")
ConfigFilesFound = _event("ConfigFilesFound", "_variable _values")
ConfigFilePathFound = _event("ConfigFilePathFound", "_path")
LogExecTTY = _event("LogExecTTY", "msg prog sleep_delay retries")
FindSigInfoResult = _event("FindSigInfoResult", "result")
GetTaskSignatureResult = _event("GetTaskSignatureResult", "sig")

MsgBase = _event("MsgBase", "_message")
MsgDebug, MsgNote, MsgWarn, MsgError, MsgFatal, MsgPlain = (
    _event(f"Msg{level}", base=MsgBase) for level in ("Debug", "Note", "Warn", "Error", "Fatal", "Plain")
)

ProcessStarted = _event("ProcessStarted", "processname total")
ProcessProgress = _event("ProcessProgress", "processname progress")
ProcessFinished = _event("ProcessFinished", "processname")

SanityCheck = _event("SanityCheck", "generateevents", True)
SanityCheckPassed = _event("SanityCheckPassed")
SanityCheckFailed = _event("SanityCheckFailed", "_msg _network_error", False)
NetworkTest = _event("NetworkTest", "generateevents", True)
NetworkTestPassed = _event("NetworkTestPassed")
NetworkTestFailed = _event("NetworkTestFailed")


class MetadataEvent(Event):
    def __init__(self, eventtype: str, eventdata: object) -> None:
        super().__init__()
        self.type, self._localdata = eventtype, eventdata


class OperationStarted(Event):
    _fields, _defaults = ("msg",), ("Operation Started",)


class OperationCompleted(Event):
    _fields, _defaults = ("total", "msg"), ("Operation Completed",)


class OperationProgress(Event):
    _fields, _defaults = ("current", "total", "msg"), ("Operation in Progress",)
    current: int
    total: int
    msg: str

    def __init__(self, *args: object, **kwargs: object) -> None:
        super().__init__(*args, **kwargs)
        self.msg += f": {self.current}/{self.total}"


ParseStarted = _event("ParseStarted", "total msg", "Recipe parsing Started", base=OperationStarted)
ParseProgress = _event("ParseProgress", "current total msg", "Recipe parsing", base=OperationProgress)
CacheLoadStarted = _event("CacheLoadStarted", "total msg", "Loading cache Started", base=OperationStarted)
CacheLoadProgress = _event("CacheLoadProgress", "current total msg", "Loading cache", base=OperationProgress)
CacheLoadCompleted = _event(
    "CacheLoadCompleted", "total num_entries msg", "Loading cache Completed", base=OperationCompleted
)
TreeDataPreparationStarted = _event(
    "TreeDataPreparationStarted", "msg", "Preparing tree data Started", base=OperationStarted
)
TreeDataPreparationProgress = _event(
    "TreeDataPreparationProgress", "current total msg", "Preparing tree data", base=OperationProgress
)
TreeDataPreparationCompleted = _event(
    "TreeDataPreparationCompleted", "total msg", "Preparing tree data Completed", base=OperationCompleted
)


class ParseCompleted(OperationCompleted):
    def __init__(self, cached: int, parsed: int, skipped: int, masked: int, virtuals: int, errors: int, total: int):
        super().__init__(total, "Recipe parsing Completed")
        self.cached, self.parsed, self.skipped, self.masked = cached, parsed, skipped, masked
        self.virtuals, self.errors, self.sofar = virtuals, errors, cached + parsed


class BuildBase(Event):
    def __init__(self, n: str | None, p: list[str], failures: int = 0) -> None:
        self.pid = bb.event.worker_pid
        self._name, self._pkgs, self._failures = n, p, failures

    def getPkgs(self) -> list[str]:
        return self._pkgs

    def setPkgs(self, pkgs: list[str]) -> None:
        self._pkgs = pkgs

    def getName(self) -> str | None:
        return self._name

    def setName(self, name: str) -> None:
        self._name = name

    def getFailures(self) -> int:
        return self._failures

    pkgs = property(getPkgs, setPkgs)
    name = property(getName, setName)


class BuildInit(BuildBase):
    def __init__(self, p: list[str] | None = None) -> None:
        super().__init__(None, p or [])


class BuildStarted(BuildBase, OperationStarted):
    msg = "Building Started"


class BuildCompleted(BuildBase, OperationCompleted):
    def __init__(self, total: int, n: str | None, p: list[str], failures: int = 0, interrupted: int = 0) -> None:
        super().__init__(n, p, failures)
        self.total, self._interrupted = total, interrupted
        self.msg = "Building Failed" if failures else "Building Succeeded"


class NoProvider(Event):
    _fields = ("_item", "_runtime", "_dependees", "_reasons", "_close_matches")
    _defaults = (False, None, None, None)
    _item: str
    _runtime: bool
    _dependees: list[str] | None
    _reasons: list[str] | None
    _close_matches: list[str] | None

    def getItem(self) -> str:
        return self._item

    def isRuntime(self) -> bool:
        return self._runtime

    def __str__(self) -> str:
        r = "R" if self._runtime else ""
        needed = (
            f" (but {', '.join(self._dependees)} {r}DEPENDS on or otherwise requires it)" if self._dependees else ""
        )
        similar = [f"  {name}" for name in sorted(set(self._close_matches or []))]
        advice = ". Close matches:" if similar and not self._reasons else ""
        return "\n".join([f"Nothing {r}PROVIDES '{self._item}'{needed}{advice}", *(self._reasons or similar)])


class MultipleProviders(Event):
    def __init__(self, item: str, candidates: list[str], runtime: bool = False) -> None:
        super().__init__()
        self._item, self._candidates, self._is_runtime = item, candidates, runtime

    def getItem(self) -> str:
        return self._item

    def getCandidates(self) -> list[str]:
        return self._candidates

    def isRuntime(self) -> bool:
        return self._is_runtime

    def __str__(self) -> str:
        kind, r = ("runtime ", "R") if self._is_runtime else ("", "")
        return (
            f"Multiple providers are available for {kind}{self._item} ({', '.join(self._candidates)})\n"
            f"Consider defining a PREFERRED_{r}PROVIDER entry to match {self._item}"
        )
