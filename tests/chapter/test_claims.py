import math

import pytest

from coexistence.chapter import Claims
from coexistence.chapter.claims import MISSED, REPRODUCED, UNSTATED


@pytest.mark.parametrize(
    ("reported", "ours", "more", "verdict"),
    [
        ("0.120", 0.1204, {}, REPRODUCED),
        ("0.120", 0.1206, {}, MISSED),
        ("≈ 0.120", 0.1209, {}, REPRODUCED),
        ("≈ 850", 861, {}, MISSED),
        ("14,225", 14_225.4, {}, REPRODUCED),
        ("0.120", 0.1224, {"se": 0.001}, REPRODUCED),
        ("0.120", 0.1226, {"se": 0.001}, MISSED),
        ("0.120", 0.3, {"unstated": 0.12}, UNSTATED),
        ("0.120", 0.3, {"unstated": 0.2}, MISSED),
        ("0.120", 0.12, {"recovered": True}, UNSTATED),
        ("0.120", 0.3, {"recovered": True}, MISSED),
    ],
)
def test_the_verdict_follows_from_the_printed_precision(reported, ours, more, verdict):
    claims = Claims(checked=True)
    claims.number("A number", "§1", reported, ours, **more)
    assert [row.verdict for row in claims.rows.values()] == [verdict]


def test_nan_is_an_error_and_not_a_miss():
    with pytest.raises(ValueError, match="our value for 'A number'"):
        Claims(checked=True).number("A number", "§1", "1.0", math.nan)


def test_the_table_stores_its_rows_once_in_format_1(shown):
    claims = Claims(checked=True)
    for _ in range(2):  # as when a reader runs the cell again
        claims.statement("It rises", "§2", False, "it falls", note="Why.")
    claims.show()
    ((data, metadata),) = shown
    row = {"statement": "It rises", "where": "§2", "reported": "in words", "ours": "it falls"}
    row |= {"verdict": "not reproduced", "note": "Why."}
    assert metadata["coexistence"] == {"version": 1, "claims": [row]}
    assert "**Row 1.** Why." in data["text/markdown"]


def test_other_settings_give_no_verdicts(shown):
    Claims(checked=False).show()
    ((data, metadata),) = shown
    assert "no verdicts" in data["text/markdown"] and not metadata
