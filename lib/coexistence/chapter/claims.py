"""A source's claims, set beside our results, with verdicts that code computes."""

import math
from collections import Counter
from dataclasses import asdict, dataclass, field
from decimal import Decimal, InvalidOperation

from coexistence import _checks as check
from coexistence.chapter.displays import format_number, publish, say

REPRODUCED = "reproduced"
UNSTATED = "reproduced with a setting the source does not state"
MISSED = "not reproduced"
VERDICTS = (REPRODUCED, UNSTATED, MISSED)
#: How many of our standard errors are added to the tolerance of a simulated value.
STANDARD_ERRORS = 2


@dataclass(frozen=True)
class Claim:
    """One row of a claims table. Every field is Markdown."""

    statement: str
    where: str
    reported: str
    ours: str
    verdict: str
    note: str


def precision(reported: str) -> tuple[float, float]:
    """A printed number's value, and the tolerance that its printing implies.

    The tolerance is half a unit in the last digit, or a whole unit for a number that the source
    marks as approximate. The trailing zeros of a whole number are not counted as digits.

    >>> precision("0.120"), precision("≈ 850")
    ((0.12, 0.0005), (850.0, 10.0))
    """
    digits = reported.removeprefix("≈").strip().replace(",", "")
    try:
        value = Decimal(digits)
    except InvalidOperation:
        value = Decimal("nan")
    if not value.is_finite():
        check.refuse("reported", reported, "a number as printed, such as '0.120' or '≈ 850'")
    last = (value if "." in digits else value.normalize()).as_tuple().exponent
    return float(value), 10.0 ** int(last) * (1 if reported.startswith("≈") else 0.5)


@dataclass
class Claims:
    """The claims table of one chapter.

    ``checked`` says whether this run is at the source's settings and at full effort. A chapter
    adds its rows only if it is, and otherwise the table says that nothing was checked.
    """

    checked: bool
    rows: dict[tuple[str, str], Claim] = field(default_factory=dict)

    def number(
        self,
        statement: str,
        where: str,
        reported: str,
        ours: float,
        *,
        se: float = 0.0,
        unstated: float | None = None,
        unstated_se: float = 0.0,
        recovered: bool = False,
        note: str = "",
    ) -> None:
        """Check a number, given as the source prints it (see `precision`).

        ``unstated`` is our value under a setting that the source does not state, tried if
        ``ours`` misses. Set ``recovered`` if ``ours`` itself rests on such a setting.
        """
        value, tolerance = precision(reported)
        decimals = max(0, 1 - math.floor(math.log10(2 * tolerance) + 1e-9))

        def agrees(result: float, error: float) -> bool:
            check.number(f"our value for {statement!r}", result, infinite=True)
            allowed = tolerance + STANDARD_ERRORS * check.number("se", error, at_least=0)
            return abs(result - value) <= allowed * (1 + 1e-12)

        def shown(result: float, error: float) -> str:
            places = max(decimals, -math.floor(math.log10(error))) if error else decimals
            text = format_number(float(result), f",.{places}f")
            return f"{text} ± {error:.{places}f}" if error else text

        text = shown(ours, se)
        if unstated is not None:
            text += f"; with the other setting, {shown(unstated, unstated_se)}"
        self.statement(
            statement,
            where,
            agrees(ours, se),
            text,
            reported=reported,
            unstated=unstated is not None and agrees(unstated, unstated_se),
            recovered=recovered,
            note=note,
        )

    def statement(
        self,
        statement: str,
        where: str,
        holds: bool,
        ours: str,
        *,
        reported: str = "in words",
        unstated: bool = False,
        recovered: bool = False,
        note: str = "",
    ) -> None:
        """Record a statement. ``holds`` is the computed test of it, and ``ours`` the evidence.

        ``unstated`` is the same test under a setting that the source does not state. Set
        ``recovered`` if ``holds`` itself rests on such a setting.
        """
        verdict = REPRODUCED if holds and not recovered else MISSED
        if verdict == MISSED and (holds or unstated):
            verdict = UNSTATED
        # Keyed, so that running a cell again replaces its rows.
        self.rows[statement, where] = Claim(statement, where, reported, ours, verdict, note)

    def show(self) -> None:
        """Display the table, and store its rows for the replication report."""
        if not self.checked:
            say(
                "The source's claims are checked only at its own settings and at full effort. "
                "This run differs, so it gives no verdicts."
            )
            return
        rows = list(self.rows.values())
        publish({"text/markdown": _markdown(rows)}, claims=[asdict(row) for row in rows])


def _markdown(rows: list[Claim]) -> str:
    counts = Counter(row.verdict for row in rows)
    tally = ", ".join(f"{counts[verdict]} {verdict}" for verdict in VERDICTS if counts[verdict])
    lines = [f"Of {len(rows)} claims: {tally}.", ""]
    lines += ["| | Claim, and where it stands | Reported | Ours | Verdict |", "|:--" * 5 + "|"]
    notes: dict[str, list[str]] = {}
    for number, row in enumerate(rows, 1):
        verdict = f"**{row.verdict}**" if row.verdict == MISSED else row.verdict
        cells = [str(number), f"{row.statement} ({row.where})", row.reported, row.ours, verdict]
        lines.append("| " + " | ".join(cell.replace("|", r"\|") for cell in cells) + " |")
        if row.note:
            notes.setdefault(row.note, []).append(str(number))
    lines.append("")
    for note, numbers in notes.items():
        lines.append(f"- **Row{'s' * (len(numbers) > 1)} {', '.join(numbers)}.** {note}")
    return "\n".join(lines)
