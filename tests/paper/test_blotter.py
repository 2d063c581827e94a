from contextlib import closing
from decimal import Decimal

from liquidity_regime.execution.records import Fill, ParentOrder
from liquidity_regime.execution.venue import VenueSettings
from liquidity_regime.paper.blotter import PaperBlotter
from liquidity_regime.paper.journal import Journal

PARENT = ParentOrder(10, 20, 1, Decimal("0.3"), Decimal("101.5"))


def bought(quantity):
    return Fill(12, 12, 1, 101.0, quantity, 0.0, passive=False)


def test_a_restart_finds_each_unfinished_parent_with_its_remainder_and_terms(tmp_path):
    with closing(Journal(tmp_path / "journal.jsonl")) as journal:
        blotter = PaperBlotter(journal, VenueSettings())
        first = blotter.begin(PARENT, 100.0, {"urgency": "5"})
        twin = blotter.begin(PARENT, 100.0, {})
        blotter.fill(first, bought(0.1))
        blotter.end(twin, "cancelled", 15)
        again = PaperBlotter(journal, VenueSettings())
    [line] = again.unfinished
    assert (line.parent, line.remainder, line.params) == (PARENT, Decimal("0.2"), {"urgency": "5"})
    assert again.cost.shortfall_bps == blotter.cost.shortfall_bps > 0


def test_a_fill_beyond_its_parent_or_without_one_is_kept_out_of_the_costs(tmp_path):
    with closing(Journal(tmp_path / "journal.jsonl")) as journal:
        blotter = PaperBlotter(journal, VenueSettings())
        blotter.fill(blotter.begin(PARENT, 100.0, {}), bought(0.4))
        blotter.fill(None, bought(0.1))
        kinds = [record["kind"] for record in journal.records()]
    assert (kinds, blotter.cost.fills) == (["parent", "other fill", "other fill"], 0)
