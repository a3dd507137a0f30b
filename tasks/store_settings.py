"""The settings for work on a store, which may carry a file of its own."""

import os
import tomllib
from pathlib import Path

from tranchery.tasks.errors import InputError
from tranchery.tasks.settings import DEFAULT_FILE, Settings, load_settings, settings_from

PathLike = str | os.PathLike[str]


def store_location(given: PathLike | None) -> str:
    return os.fspath(given or os.environ.get("TRANCHERY_STORE") or "./tranchery-store")


def settings_for(store: PathLike, config: PathLike | None = None) -> Settings:
    """From `config`, or else ./tranchery.toml, or else the store's, or else the defaults."""
    if config or DEFAULT_FILE.exists():
        return load_settings(os.fspath(config) if config else None)
    location = os.fspath(store)
    if location.startswith("s3://"):
        return _in_bucket(location)
    own = settings_file_for(location)
    return load_settings(own) if own.exists() else Settings()


def settings_file_for(store: PathLike, config: PathLike | None = None) -> Path:
    """The file on disk that `settings_for` reads, or would read once it is written."""
    if config or DEFAULT_FILE.exists():
        return Path(config or DEFAULT_FILE)
    location = os.fspath(store)
    if location.startswith("s3://"):
        raise InputError(
            "A bucket cannot hold layouts. Name a settings file on disk with --config, and use it "
            "for the nightly run too."
        )
    return Path(location.removeprefix("file://")).expanduser() / DEFAULT_FILE


def _in_bucket(location: str) -> Settings:
    from tranchery.storage.backends.s3 import Bucket
    from tranchery.storage.store import Store

    store = Store(Bucket(location))
    data, origin = store.read_bytes(DEFAULT_FILE.name), store.url(DEFAULT_FILE.name)
    try:
        return settings_from(tomllib.loads((data or b"").decode("utf-8-sig")), origin)
    except (tomllib.TOMLDecodeError, UnicodeDecodeError) as error:
        raise InputError(f"{origin} is not valid TOML in UTF-8: {error}.") from None
