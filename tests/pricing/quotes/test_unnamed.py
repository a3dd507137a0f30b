from tranchery.pricing.quotes.unnamed import unnamed_members, with_unnamed_counted


def test_stand_ins_are_counted_and_real_names_listed():
    assert with_unnamed_counted([*unnamed_members(120), "Alder"]) == [
        "120 unnamed members",
        "Alder",
    ]
    assert with_unnamed_counted(["Alder"]) == ["Alder"]
