from pathlib import Path

from storage.dictionary import data_dictionary


def test_the_data_dictionary_is_current():
    page = Path(__file__).parents[2] / "docs/data-dictionary.md"
    assert page.read_text(encoding="utf-8") == data_dictionary() + "\n", (
        "Run: python -m storage.dictionary > docs/data-dictionary.md"
    )
