"""A whole review, from a record of trading to its results."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from liquidity_regime.core.errors import InputError
from liquidity_regime.core.yaml_config import validate
from liquidity_regime.costs.conduct import describe
from liquidity_regime.costs.tables import stacked
from liquidity_regime.feeds.known_terms import terms_of
from liquidity_regime.study.backtest import compare_line_up
from liquidity_regime.study.caveats import left_out_caveats, synthetic_caveats
from liquidity_regime.study.config import Config
from liquidity_regime.study.config.writing import Keys
from liquidity_regime.study.planning.automatic import latency_choice, with_choices
from liquidity_regime.study.planning.blotter import Blotter
from liquidity_regime.study.planning.parents import AS_REFERENCE, OwnParents
from liquidity_regime.study.results import Results, amended
from liquidity_regime.study.review import accounting
from liquidity_regime.study.review.by_blotter import group_by_blotter
from liquidity_regime.study.review.by_fills import group_by_fills
from liquidity_regime.study.review.fees import PaidFees, fee_of, fee_rates
from liquidity_regime.study.review.findings import findings
from liquidity_regime.study.review.locating import Located
from liquidity_regime.study.review.orders import fault_of
from liquidity_regime.study.review.pricing import NumberedParent, price_actual
from liquidity_regime.study.review.record import ACTUAL
from liquidity_regime.study.review.settings import check_names, choices_for
from liquidity_regime.study.running.runner import Runner
from liquidity_regime.study.running.scenarios import AS_RUN
from liquidity_regime.study.running.workers import Workers

_MUCH = 0.2  # of the quantity, to be left out
_DESCRIPTION = "These are your own fills."


class Review:
    """Groups the `located` fills, and settles the config that their parents are replayed with.

    The `given` config has the blotter's file, or the fills', as its orders. Its `keys` are those
    that the user set. Unless it `is_whole`, the data decides the others, and else only the fees.

    Attributes
    ----------
    keys, choices
        The config's keys with what was chosen, and the reasons.
    """

    def __init__(
        self, located: Located, given: Config, keys: Keys, gap_s: float, *, is_whole: bool
    ) -> None:
        check_names(given)
        self._located = located
        record = located.record
        days = located.days
        if record.orders:
            self._grouping = group_by_blotter(record, days, given.orders.clean_up_ns)
        else:
            is_set = is_whole or "latency_ms" in given.venue.model_fields_set
            latency_ms = given.venue.latency_ms if is_set else latency_choice(days).value
            self._grouping = group_by_fills(record, days, round(latency_ms * 1e6), gap_s)
        self._orders = sorted(self._grouping.orders, key=lambda order: order.parent.start_ns)
        for order in self._orders:
            order.fault = order.fault or fault_of(order, days)
        self._parents = [
            NumberedParent(**vars(order.parent), number=number)
            for number, order in enumerate(self._orders)
            if not order.fault
        ]
        if not self._parents:
            raise self._nothing_to_review()
        self._paid = PaidFees(days[0], record.is_simulated)
        fills = [fill for order in self._orders if not order.fault for fill in order.fills]
        self._rates = fee_rates(fills, self._paid, given.venue)
        offered = [] if is_whole else choices_for(given, days, self._parents)
        self.keys, self.choices = with_choices(keys, [*offered, *self._rates.choices])
        orders = given.orders.model_dump(mode="json", exclude_unset=True)
        self._config = validate(self.keys | {"orders": orders}, Config, "The config")

    def results(self, folder: Path, workers: Workers) -> Results:
        """Replay the parents. The config's paths and the user's modules are in `folder`."""
        config = self._config
        days = self._located.days
        runner = self._runner(folder, workers)
        replays = compare_line_up(config, days, runner)
        venue = config.venue.in_points(terms_of(days[0]))
        charge = partial(fee_of, paid=self._paid, as_paid=self._rates.as_paid, venue=venue)
        actual, fills = price_actual(config, runner, self._orders, charge)
        scenarios = {name: _with_actual(actual, each) for name, each in replays.scenarios.items()}
        left_out = accounting.left_out_table(self._grouping)
        theirs = replays.summary
        counted_twice = left_out_caveats(runner.left_out)
        caveats = [*self._caveats(actual, left_out), *theirs["caveats"]]
        review = self._review(scenarios, theirs["sensitivity"], left_out)
        changes = {
            "review": review,
            "strategies": describe(scenarios[AS_RUN]),
            "comparisons": [review["cases"][AS_RUN], *theirs["comparisons"]],
            "descriptions": {ACTUAL: _DESCRIPTION} | theirs["descriptions"],
            "caveats": [each for each in dict.fromkeys(caveats) if each not in counted_twice],
            "left_out": accounting.counts(left_out, "order"),
            "chosen": [choice.reason for choice in self.choices],
        }
        return replace(
            replays,
            summary=amended(theirs, changes),
            orders=scenarios[AS_RUN],
            fills=stacked([fills, replays.fills]),
            scenarios=scenarios,
            left_out=left_out,
        )

    def _runner(self, folder: Path, workers: Workers) -> Runner:
        days = self._located.days
        planner = OwnParents(Blotter(list(self._parents), []), days)

        def note_faults() -> None:
            for parent in self._parents:
                self._orders[parent.number].fault = planner.faults.get(parent, AS_REFERENCE)

        try:
            runner = Runner(self._config, days, folder, workers, planner=planner)
        except InputError as error:
            if error.remedy != planner.nothing_fits.remedy:
                raise
            note_faults()
            raise self._nothing_to_review() from None
        note_faults()
        runner.order_notes = []  # the review's own say more
        return runner

    def _nothing_to_review(self) -> InputError:
        first = self._located.days[0].session
        last = self._located.days[-1].session
        held = f"The data runs from {first.day} to {last.day}, at {first.hours}."
        return accounting.nothing_to_review(accounting.left_out_table(self._grouping), held)

    def _worked_by(self) -> str:
        """The strategy of the line-up whose real or paper fills these are, or nothing."""
        record = self._located.record
        if record.worked_by:
            return record.worked_by if record.worked_by in self._config.line_up else ""
        is_ours = all(fill.by_algorithm for fill in record.fills) and not record.is_simulated
        return self._config.subject_name if is_ours else ""

    def _review(
        self,
        scenarios: Mapping[str, pd.DataFrame],
        cases: Sequence[Mapping[str, Any]],
        left_out: pd.DataFrame,
    ) -> dict[str, Any]:
        located = self._located
        shown = [AS_RUN, *(case["name"] for case in cases if case["shown"])]
        tables = {name: scenarios[name] for name in shown}
        return {
            **findings(tables, self._config.subject_name, self._worked_by()),
            "is_simulated": located.record.is_simulated,
            "has_orders": bool(located.record.orders),
            "fills": len(located.record.fills),
            "fills_left_out": accounting.counts(left_out, "fill"),
            **located.findings,
            "grouping": self._grouping.how,
        }

    def _caveats(self, actual: pd.DataFrame, left_out: pd.DataFrame) -> list[str]:
        """What matters most comes first, since the answer has room for one."""
        located = self._located
        record = located.record
        dropped = accounting.left_out_notes(left_out, record.fills)
        is_much = accounting.left_out_share(left_out, record.fills) > _MUCH
        first, *others = [
            *synthetic_caveats(located.days),
            *located.warnings,
            *dropped * is_much,
            *record.caveats,
            *self._strategy_caveats(),
            *self._grouping.caveats[:1],
            *dropped,
            *accounting.remainder_notes(actual),
            *self._rates.caveats,
            *located.notes[:1],
            *self._grouping.caveats[1:],
            *self._rates.notes,
            *located.notes[1:],
            *record.notes,
        ]
        return [first, self._grouping.how, *others]

    def _strategy_caveats(self) -> Iterator[str]:
        record = self._located.record
        worked_by = self._worked_by()
        if worked_by and not record.worked_by:
            yield (
                f"An execution algorithm worked these orders, which was taken to be {worked_by}. "
                "If it was another, the gap is no fault of the backtest: pass a config with it as "
                "the subject."
            )
        elif not worked_by and record.is_simulated:
            yield (
                "No strategy of the line-up has the name of the one that made these fills, so its "
                "backtest is not checked against them. Pass its config."
            )


def _with_actual(actual: pd.DataFrame, replays: pd.DataFrame) -> pd.DataFrame:
    """A scenario with the user's own parents, uncharged, on the days that it covers."""
    return stacked([actual[actual["day"].isin(replays["day"])], replays])
