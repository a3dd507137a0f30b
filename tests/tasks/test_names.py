"""One name is one entity, however it is spelled; and member lists and defaults update apart."""

import datetime as dt

import numpy as np
import pytest

from tests.tasks import quoted
from tests.tasks.quoted import MONDAY, NAMES, cds, constituent, messages, quote_days, records
from tests.tasks.slips import DESK
from tests.tasks.snapshots.test_builder import add_shares, spreads, without
from tranchery.pricing.findings import Severity
from tranchery.pricing.quotes.snapshot import PastDefault
from tranchery.storage.backends.memory import Memory
from tranchery.storage.selection import Selection
from tranchery.storage.store import Store
from tranchery.tasks.calibrate.input_hashes import DigestCache, list_inputs
from tranchery.tasks.errors import InputError
from tranchery.tasks.ingest import ingest_paths
from tranchery.tasks.price.portfolio_file import portfolio_snapshot
from tranchery.tasks.retract import retract_files
from tranchery.tasks.settings import Settings, settings_from
from tranchery.tasks.snapshots import builder, load_snapshots
from tranchery.tasks.snapshots.entities import find_names, similar_names

DAYS = quoted.weekdays(10)
START = ("base", "names.csv", "names_day3.csv")
RENAMED = {"Wide Company SA": "Wide Co SA"}
PAIR = '"Wide Company SA" = "Wide Co SA"'
DEFAULTED = [(), *[(PastDefault("Wide Co SA", 1 / 125, 0.2),)] * 2]


@pytest.fixture
def store():
    return Store(Memory())


def desk(*files):
    store = Store(Memory())
    report = ingest_paths(store, Settings(), [DESK / file for file in files])
    assert not report.refused
    return store


def built(store, **settings):
    return list(load_snapshots(store, settings_from(settings)))


def digests(store, **settings):
    return [record.digest for record in built(store, **settings)]


def errors(record):
    return {f.kind: f.message for f in record.findings if f.severity is Severity.ERROR}


def written(folder, name, text):
    (file := folder / name).write_text(text)
    return file


@pytest.fixture(scope="module")
def right():
    return digests(desk(*START))


@pytest.mark.parametrize(
    "files",
    [
        ("base", "names.csv", "names_day3_upper.csv"),
        (*START, "cons.csv", "cons_upper.csv"),
        (*START, "default.csv", "undo_default.csv"),
        (*START, "cons.csv", "default_case.csv", "undo_default.csv"),
        (*START, "zero_weight.csv"),
    ],
    ids=lambda files: files[-1],
)
def test_slips_that_change_nothing(right, files):
    found = built(desk(*files))
    assert [record.digest for record in found] == right
    assert not any(map(errors, found))


def test_a_list_in_capitals_finds_its_quotes():
    plain, upper = (
        built(desk("base", "names_plain.csv", f))[0] for f in ("cons.csv", "cons_upper.csv")
    )
    assert spreads(upper) == {name.upper(): spread for name, spread in spreads(plain).items()}


@pytest.mark.parametrize(
    "files", [("default_case.csv",), ("default.csv", "cons.csv"), ("cons.csv", "default_case.csv")]
)
def test_a_default_holds_in_any_spelling_and_through_a_new_list(files):
    found = built(desk(*START, *files))
    assert [record.snapshot.defaults for record in found] == DEFAULTED
    assert [record.snapshot.size for record in found] == [125, 124, 124]


def test_a_default_leaves_weights_alone_and_a_list_with_blank_defaults_undoes_it(tmp_path):
    rows = (DESK / "cons.csv").read_text().splitlines()[1:]
    weights = "".join(f"{row},{2 if 'Wide' in row else 1}\n" for row in rows)
    weighted = written(tmp_path, "weights.csv", f"index,series,name,weight\n{weights}")
    store = desk(*START, weighted, "default.csv")
    assert built(store)[-1].snapshot.defaults == (PastDefault("Wide Co SA", 2 / 126, 0.2),)
    blanks = "".join(f"{row},\n" for row in rows)
    whole = written(tmp_path, "whole.csv", f"index,series,name,default_date\n{blanks}")
    ingest_paths(store, Settings(), [whole])
    assert built(store)[-1].snapshot.defaults == ()


def test_a_renamed_name_is_pointed_out_then_lapses_and_the_setting_mends_it():
    right = digests(desk(*START, "later"))
    store = desk("base", "names.csv", "names_day3_renamed.csv", "later")
    found = built(store)
    assert [record.snapshot.size for record in found] == [125, 125, 126, 125, 125]
    assert [bool(errors(record)) for record in found] == [False, False, True, False, False]
    assert "126 names" in errors(found[2])["pool_size"]
    assert errors(found[2])["likely_same_name"].endswith(PAIR)
    assert [record.digest for record in found[3:]] == right[3:]
    assert messages(found[3])["lapsed_members", "names"].endswith(": Wide Company SA.")
    assert digests(store, names=RENAMED) == right
    assert digests(store, names={"WIDE CO. SA": "wide company sa"}) == right


def test_a_renamed_name_is_pointed_out_beside_a_list():
    found = built(desk("base", "cons.csv", "names.csv", "names_day3_renamed.csv"))
    assert errors(found[2])["likely_same_name"].endswith(PAIR)


def test_a_blank_quote_is_left_out_with_a_warning(store):
    (outcome,) = ingest_paths(store, Settings(), [DESK / "one_blank.csv"]).stored
    assert outcome.rows == 124
    assert "row 126, spread_bp: it has no quote and was left out" in outcome.warnings[0]


def test_the_later_file_wins_under_any_spelling(tmp_path):
    store = desk(*START)
    for spelling, spread in [("WIDE CO SA", 700), ("wide co. sa", 600), ("Wide Co SA", 500)]:
        text = (
            f"date,name,tenor,spread_bp,index,series\n2025-03-05,{spelling},5Y,{spread},Main,42\n"
        )
        ingest_paths(store, Settings(), [written(tmp_path, f"{spread}.csv", text)])
        assert spreads(built(store)[-1])["Wide Co SA"] == spread


def test_an_id_in_a_file_joins_two_names(tmp_path, right):
    files = []
    for name in ("names.csv", "names_day3_renamed.csv"):
        header, *rows = (DESK / name).read_text().splitlines()
        rows = [f"{row},{'W1' if 'Wide' in row else 'n/a'}\n" for row in rows]
        files.append(written(tmp_path, name, f"{header},Entity ID\n{''.join(rows)}"))
    assert digests(desk("base", *files)) == right


@pytest.mark.parametrize("listed", [False, True])
@pytest.mark.parametrize(
    ("one", "other"),
    [({}, {}), ({"entity_id": "1"}, {"entity_id": "2", "file_id": "second"})],
    ids=["one file", "two ids"],
)
def test_two_entities_stay_apart(store, one, other, listed):
    quote_days(store, [MONDAY], names={name: NAMES[name] for name in "ABCD"})
    rows = [cds(MONDAY, "X Y", 10.0, **one), cds(MONDAY, "X.Y.", 20.0, **other)]
    store.replace("cds_quotes", rows)
    if listed:
        both = [constituent("X Y", **one), constituent("X.Y.", **other)]
        store.replace("constituents", [*map(constituent, "ABCD"), *both])
    assert list(spreads(records(store)[MONDAY]).items())[4:] == [("X Y", 10), ("X.Y.", 20)]


def test_members_that_match_no_quote_are_named_with_their_likely_pair(store):
    quote_days(store, [MONDAY], names={})
    store.replace("constituents", [*map(constituent, [*"ABCDE", "Nestlé SA"])])
    loose = {"index_name": None, "series": None}
    store.replace("cds_quotes", [cds(MONDAY, "Nestle", 30.0, **loose)])
    assert "6 members" in errors(records(store)[MONDAY])["unquoted_members"]
    store.replace("cds_quotes", [cds(MONDAY, name, 50.0, **loose) for name in "abcde"])
    found = errors(records(store)[MONDAY])
    assert found["unquoted_members"].endswith("1 member: Nestlé SA.")
    assert found["likely_same_name"].endswith('"Nestle" = "Nestlé SA"')


def test_a_silent_name_stays_while_the_pool_needs_it_and_a_zero_weight_takes_it_out(store):
    quote_days(store, DAYS[:1])
    quote_days(store, DAYS[1:], names=without("C"))
    assert "C" in spreads(records(store)[DAYS[-1]])
    store.replace("constituents", [constituent("c", weight=0.0)])
    assert list(spreads(records(store)[DAYS[0]])) == ["(unnamed 0001)", *"ABDEF"]


@pytest.mark.parametrize("seed", range(4))
def test_matching_depends_on_neither_later_rows_nor_the_selection(seed):
    chance = np.random.default_rng(seed)
    whole, growing = Store(Memory()), Store(Memory())
    quote_days(whole, DAYS, names={})
    rows = [
        cds(day, name, chance.uniform(30, 120), file_id=str(chance.integers(3)))
        | {"entity_id": chance.choice([None, None, None, "1", "2"])}
        | ({"index_name": None, "series": None} if chance.random() < 0.3 else {})
        for day in DAYS
        for name in ("A Co", "a co", "A.Co.", "A Company", "B", "b", *"CDEFG")
        if chance.random() < 0.3
    ]
    whole.replace("cds_quotes", rows)
    for each in (whole, growing) if seed % 2 else ():
        each.replace("constituents", [*map(constituent, ["A CO", *"BCDEF"])])
    expected = records(whole)
    for day in DAYS[::3]:
        for table in ("tranche_quotes", "index_quotes", "cds_quotes", "rates"):
            growing.replace(table, whole.read(table, Selection(end=day)))
        (alone,) = load_snapshots(whole, quoted.settings(), Selection(day, day))
        assert alone.snapshot
        for found in (alone, records(growing)[day]):
            assert (found.digest, found.findings) == (expected[day].digest, expected[day].findings)


def test_share_tickers_match_like_names(store):
    quote_days(store, [MONDAY])
    add_shares(store)
    expected = records(store, market_ticker="SPX")[MONDAY].digest
    rows = store.read("equity_prices").to_pylist()
    other = Store(Memory())
    quote_days(other, [MONDAY])
    for row in (row for row in rows if row["date"] > dt.date(2023, 6, 20)):
        row["ticker"] = f"{row['ticker'].lower()}."
    other.replace("equity_prices", rows)
    assert records(other, market_ticker="spx")[MONDAY].digest == expected


def test_bespoke_names_take_a_members_loading_or_else_the_default(store, tmp_path):
    quote_days(store, [MONDAY])
    add_shares(store)
    changes = {"default_loading": 0.3, "names": {"New B": "B"}}
    index = records(store, **changes)[MONDAY].snapshot
    text = "name,spread_bp,weight\na.,50,1\nNew B,60,1\nOther,70,2\nOut,80,0\n"
    file = written(tmp_path, "portfolio.csv", text)
    names = portfolio_snapshot(file, index, quoted.settings(**changes))[0].names
    assert names.names == ("New B", "Other", "a.")
    assert names.loadings.tolist() == [index.names.loadings[1], 0.3, index.names.loadings[0]]


def test_finding_names_and_similar_ones():
    assert find_names(["ab", "X.Y", "x-y", "z"], ["A B", "X.Y", "X Y"], {}) == [0, 1, None, None]
    assert find_names(["c"], ["a", "z"], {"a": "b", "b": "c", "c": "a"}) == [0]
    assert similar_names("Name 001 AG", ["Name 002 AG", "NAME 001 SE", "Other"]) == ["NAME 001 SE"]


def test_the_setting_is_stored_only_when_set_and_refuses_a_blank():
    assert '"names":' not in Settings().result_json()
    assert PAIR.replace(" =", ":") in settings_from({"names": RENAMED}).result_json()
    with pytest.raises(InputError, match="needs a name on each side"):
        settings_from({"names": {"A": " "}})


def test_an_error_of_ours_is_no_verdict_on_the_quotes(store, monkeypatch):
    quote_days(store, [MONDAY])
    monkeypatch.setattr(builder, "tranches_of", lambda rows: 1 / 0)
    record = records(store)[MONDAY]
    assert record.failure == "Unexpected ZeroDivisionError: division by zero"
    assert "Traceback" in record.faults[0]


def quoting(store, folder, name, quotes, force=False):
    rows = (f"2025-03-05,{spelling},5Y,{spread},Main,42\n" for spelling, spread in quotes.items())
    file = written(folder, name, f"date,name,tenor,spread_bp,index,series\n{''.join(rows)}\n")
    file.write_text(file.read_text() + "\n" * len(store.read("files")))  # never the same bytes
    assert not ingest_paths(store, Settings(), [file], force=force).refused
    return file


@pytest.mark.parametrize("other", ["WIDE CO SA", "Wide Company SA"])
@pytest.mark.parametrize(
    ("paths", "force", "holds"),
    [("abc", False, 500), ("aaa", False, 500), ("aba", False, 700), ("aba", True, 500)],
    ids=["three files", "one file", "a growing file leaves a correction", "unless forced"],
)
def test_a_repeat_wins_back_as_it_would_under_one_spelling(tmp_path, other, paths, force, holds):
    store = desk("base", "names.csv")
    quoting(store, tmp_path, f"{paths[0]}.csv", {"Wide Co SA": 500})
    quoting(store, tmp_path, f"{paths[1]}.csv", {other: 700})
    last = quoting(store, tmp_path, f"{paths[2]}.csv", {"Wide Co SA": 500}, force)
    assert spreads(built(store, names=RENAMED)[-1])["Wide Co SA"] == holds
    retract_files(store, Settings(), [last])
    assert spreads(built(store, names=RENAMED)[-1])["Wide Co SA"] == 700


def test_a_repeat_that_wins_back_is_seen_through_the_cache_of_hashes(tmp_path):
    store = desk(*START)
    (year,) = store.partitions("tranche_quotes")
    key = built(store)[-1].key

    def cached_hash():
        cache = DigestCache(store, Settings(), year, list_inputs(store))
        found = cache.input_hash(key, "gaussian")
        cache.save()
        return found

    hashes = []
    for name, quotes in enumerate([{"Wide Co SA": 500}, {"WIDE CO SA": 700}, {"Wide Co SA": 500}]):
        last = quoting(store, tmp_path, f"{name}.csv", quotes)
        hashes.append(cached_hash())
    retract_files(store, Settings(), [last])
    assert hashes[0] == hashes[2] != hashes[1] == cached_hash()


@pytest.mark.parametrize(
    "files",
    [
        [{"X Y": 10, "X.Y.": 20}, {"X Y": 11}, {"X.Y.": 21}],
        [{"X Y": 11, "X.Y.": 20}, {"X.Y.": 21}],
        [{"X Y": 11}, {"X Y": 11, "X.Y.": 21}],
        [{"X Y": 11}, {"X.Y.": 21}, {"X Y": 11, "X.Y.": 21}],
    ],
)
def test_names_that_one_file_quoted_together_stay_apart_until_it_is_retracted(tmp_path, files):
    def look_alikes():
        return {n: spread for n, spread in spreads(built(store)[-1]).items() if n[0] == "X"}

    store = desk("base")
    paths = [quoting(store, tmp_path, f"{n}.csv", quotes) for n, quotes in enumerate(files)]
    assert look_alikes() == {"X Y": 11, "X.Y.": 21}
    both = [path for path, quotes in zip(paths, files, strict=True) if len(quotes) == 2]
    retract_files(store, Settings(), both)
    assert len(look_alikes()) == 1


@pytest.mark.parametrize("undoing", ["another spelling", "a whole list"])
def test_a_default_that_is_given_again_holds_again(tmp_path, undoing):
    if undoing == "a whole list":
        rows = "".join(f"{row},\n" for row in (DESK / "cons.csv").read_text().splitlines()[1:])
        text = f"index,series,name,default_date\n{rows}"
    else:
        text = (DESK / "undo_default.csv").read_text().replace("Wide Co SA", "WIDE CO SA")
    store = desk(*START, "default.csv", written(tmp_path, "undo.csv", text))
    assert built(store)[-1].snapshot.defaults == ()
    again = written(tmp_path, "again.csv", (DESK / "default.csv").read_text() + "\n")
    ingest_paths(store, Settings(), [again])
    assert [record.snapshot.defaults for record in built(store)] == DEFAULTED
