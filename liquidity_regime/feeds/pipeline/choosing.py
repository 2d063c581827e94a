"""The best of the files that describe one day in several ways."""

from collections import defaultdict
from collections.abc import Mapping

from liquidity_regime.core.hours import NEVER_NS, SECOND_NS
from liquidity_regime.feeds.files.source import Source
from liquidity_regime.feeds.pipeline.context import ReadContext
from liquidity_regime.feeds.pipeline.streams import Decoder, first_ns

_DAY_NS = 86_400 * SECOND_NS


def best_files(context: ReadContext, detail: Mapping[Source, int], decode: Decoder) -> list[Source]:
    """Of the files that start on one day, those with the most `detail`. The rest are left aside."""
    if len(set(detail.values())) < 2:
        return list(detail)
    by_day: dict[int, list[Source]] = defaultdict(list)
    for source in detail:
        if (start_ns := first_ns(decode(source))) != NEVER_NS:
            by_day[start_ns // _DAY_NS].append(source)
    chosen = []
    for sources in by_day.values():
        most = max(detail[source] for source in sources)
        for source in sources:
            if detail[source] == most:
                chosen.append(source)
            else:
                context.leave_aside(source, "another file has more detail")
    return chosen
