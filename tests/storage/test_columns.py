import random

from tranchery.storage.columns import ColumnRows


def test_rows_come_back_in_order_however_they_are_split_and_whichever_columns_they_lack():
    rng = random.Random(0)
    for _ in range(50):
        parts = [
            [
                {"key": rng.random()} | dict.fromkeys(rng.sample("abc", rng.randrange(3)), n)
                for n in range(rng.randrange(4))
            ]
            for _ in range(rng.randrange(4))
        ]
        joined = ColumnRows.joined(map(ColumnRows.of, parts))
        found = [{name: v for name, v in row.items() if v is not None} for row in joined]
        assert found == [row for part in parts for row in part]
        assert len(joined) == len(found)
