"""What an extractor reports, and the buffer in which its compiled code collects that."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from liquidity_regime.core.jit import compiled
from liquidity_regime.core.structs import Struct, StructType

SWEEP, PAUSE, RESUME = range(3)
FINDING = np.dtype(
    [(name, "<i8") for name in ("kind", "ts_ns", "known_ns", "side", "depth")] + [("volume", "<f8")]
)
NO_FINDINGS: NDArray[np.void] = np.zeros(0, FINDING)


class Finding(NamedTuple):
    """A `SWEEP`, or the news that the feed stopped (`PAUSE`) or is back (`RESUME`).

    `ts_ns` is exchange time, and `known_ns` is the arrival time at which it could first be known.
    The last three fields apply to a sweep only.
    """

    kind: int
    ts_ns: int
    known_ns: int
    side: int = 0
    depth: int = 0
    volume: float = 0.0


class _FindingsType(StructType):
    pass


class Findings(Struct, numba_type=_FindingsType):
    """The findings that Python has yet to collect."""

    rows: NDArray[np.void]
    count: int
    ts_ns: int  # the times of the latest finding, collected or not
    known_ns: int


@compiled
def new_findings() -> Findings:
    return Findings(np.zeros(64, FINDING), 0, 0, 0)


@compiled
def report(findings: Findings, kind: int, ts_ns: int, known_ns: int) -> np.void:
    """Add a finding, and return its record. Neither of its clocks ever runs backwards."""
    old = findings.rows
    if findings.count == len(old):
        findings.rows = np.zeros(2 * len(old), FINDING)
        for k in range(len(old)):
            findings.rows[k] = old[k]
    findings.ts_ns = max(findings.ts_ns, ts_ns)
    findings.known_ns = max(findings.known_ns, known_ns)
    row = findings.rows[findings.count]
    findings.count += 1
    row["kind"] = kind
    row["ts_ns"] = findings.ts_ns
    row["known_ns"] = findings.known_ns
    row["side"] = 0
    row["depth"] = 0
    row["volume"] = 0.0
    return row  # type: ignore[no-any-return]
