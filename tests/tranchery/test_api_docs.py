import doctest
import shutil
from pathlib import Path

import tranchery

PAGE = Path(__file__).parents[2] / "docs/reference/api.md"


def test_the_examples_give_what_they_show(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(Path(tranchery.__file__).parent / "data" / "published", "inbox")
    failed, attempted = doctest.testfile(str(PAGE), module_relative=False, encoding="utf-8")
    assert (failed, attempted > 40) == (0, True)


def test_every_public_name_is_documented():
    pages = "".join((PAGE.parent / name).read_text() for name in ("api.md", "../guide/pricing.md"))
    assert [name for name in tranchery.__all__ if name not in pages and name[0] != "_"] == []
