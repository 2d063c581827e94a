"""The data-quality summary of a read."""

from collections import Counter
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Quality:
    """What a day holds, what is doubtful in it, and what was left out. Days add up with ``+``.

    Attributes
    ----------
    crossed
        Messages that left the best bid above the best ask.
    sideless_decided, sideless_undecided
        Trades without a side whose price is at or through a best price, and the others.
    sides_borne_out, sides_belied
        Trades at a best price whose side is that price's, and those whose side is the other.
    deep, not_positive
        Messages that left several levels on a side, and a best price at or below zero.
    set_aside
        Rows that are not on the tape, by reason.
    notes
        Remarks on the whole read, which all of its days share.
    """

    book_updates: int = 0
    trades: int = 0
    gaps: int = 0
    crossed: int = 0
    sideless_decided: int = 0
    sideless_undecided: int = 0
    sides_borne_out: int = 0
    sides_belied: int = 0
    deep: int = 0
    not_positive: int = 0
    set_aside: Counter[str] = field(default_factory=Counter)
    notes: tuple[str, ...] = ()

    def __add__(self, other: "Quality") -> "Quality":
        sums = {name: value + getattr(other, name) for name, value in vars(self).items()}
        sums["notes"] = tuple(dict.fromkeys(sums["notes"]))
        return Quality(**sums)

    def __str__(self) -> str:
        sideless = self.sideless_decided + self.sideless_undecided
        lines = [
            f"Book updates: {self.book_updates:,}. Trades: {self.trades:,}. Gaps: {self.gaps:,}. "
            f"Crossed books: {self.crossed:,}. Trades without a side: {sideless:,}"
        ]
        if sideless:
            lines[0] += (
                f" (the price decides {self.sideless_decided:,}, "
                f"and {self.sideless_undecided:,} stay unknown)"
            )
        lines[0] += "."
        reasons = "; ".join(f"{why}: {count:,}" for why, count in self.set_aside.most_common())
        lines.append(f"Rows set aside: {reasons or 'none'}.")
        if self.crossed * 100 > self.book_updates:
            lines.append("The book is often crossed. Updates are missing, so distrust any fills.")
        return "\n".join([*lines, *self.notes])
