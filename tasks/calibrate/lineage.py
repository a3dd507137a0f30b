"""Where a result came from: its input files, settings and code."""

import functools
import hashlib
import importlib.metadata
import importlib.util
import json
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from tranchery.storage.selection import Selection
from tranchery.storage.store import Store
from tranchery.storage.tables.results import RESULT_KEY
from tranchery.tasks.latest import latest_date
from tranchery.tasks.settings import Settings

_PACKAGES = ("flows", "tasks", "pricing", "storage")


@dataclass(frozen=True)
class Trace:
    """A row of `fits`, with its row of `lineage` and the rows of `files` that it names."""

    fit: dict[str, Any]
    files: list[dict[str, Any]]
    settings: dict[str, Any]
    model_version: int
    code_version: str


@functools.cache
def code_version() -> str:
    """The release and a hash of its source, such as 0.1.0+3f9a1c0b7d2e."""
    digest = hashlib.sha256()
    for name, file in sorted(_source_files().items()):
        digest.update(name.encode() + file.read_bytes().replace(b"\r\n", b"\n"))
    try:
        release = importlib.metadata.version("tranchery")
    except importlib.metadata.PackageNotFoundError:
        release = "uninstalled"
    return f"{release}+{digest.hexdigest()[:12]}"


def _source_files() -> dict[str, Path]:
    """By their path in the installed package. In a checkout the four packages lie beside it."""
    files = {}
    for package in ("tranchery", *(f"tranchery.{name}" for name in _PACKAGES)):
        spec = importlib.util.find_spec(package)
        folder = Path(str(spec and spec.origin)).parent
        # Workers fill in the templates of date pages, so theirs must be the same too.
        for file in (*folder.rglob("*.py"), *folder.rglob("*.html")):
            files["/".join((*package.split("."), *file.relative_to(folder).parts))] = file
    return files


def applied_settings(settings: Settings, index_name: str, model: str) -> str:
    """The settings that bear on one model and index, as JSON."""
    values = json.loads(settings.result_json())
    del values["models"]
    values["fixed"] = {name: own for name, own in values["fixed"].items() if name == model}
    values["indices"] = {name: own for name, own in values["indices"].items() if name == index_name}
    return json.dumps(values, sort_keys=True)


def trace_results(store: Store, selection: Selection, *, latest: bool = False) -> list[Trace]:
    """The selected results, or with `latest` only those of their last date."""
    if latest:
        dates = store.read("fits", selection, ["date"])["date"].unique().to_pylist()
        selection = replace(selection, start=(last := latest_date(dates)), end=last)
    files = {row["file_id"]: row for row in store.read("files").to_pylist()}
    lineage = {_key(row): row for row in store.read("lineage", selection).to_pylist()}
    traces = []
    for fit in store.read("fits", selection).to_pylist():
        if origin := lineage.get(_key(fit)):
            used = [files.get(name, {"file_id": name}) for name in origin["file_ids"].split()]
            versions = origin["model_version"], origin["code_version"]
            traces.append(Trace(fit, used, json.loads(origin["settings"]), *versions))
    return traces


def _key(row: dict[str, Any]) -> tuple[object, ...]:
    return tuple(row[name] for name in RESULT_KEY)
