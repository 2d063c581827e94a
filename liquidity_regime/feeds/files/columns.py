"""A block of a table, whose columns convert exactly or fail at a named row."""

import unicodedata
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, NoReturn, Self

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from liquidity_regime.core.errors import InputError
from liquidity_regime.core.text import excerpt
from liquidity_regime.feeds.files.times import EARLIEST_NS, TimeError, to_ns

_NUMBER = r"^[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?$"
_BLANKS = ["", "nan", "null", "none", "na", "n/a"]
_FLAGS = dict.fromkeys(["true", "t", "yes", "y", "1", "1.0", "wahr", "vrai"], 1) | dict.fromkeys(
    ["false", "f", "no", "n", "0", "0.0", "falsch", "faux", ""], 0
)


@dataclass(frozen=True)
class Columns:
    """Rows of a CSV file (all text) or of a Parquet file (typed). `locate` says where one is."""

    table: Any
    locate: Callable[[int], str]
    decimal_comma: bool = False

    def __len__(self) -> int:
        return int(self.table.num_rows)

    def __contains__(self, name: str) -> bool:
        return name in self.table.schema.names

    def where(self, keep: NDArray[np.bool_]) -> Self:
        """The rows that `keep` marks."""
        if keep.all():
            return self
        kept = np.flatnonzero(keep)
        return replace(self, table=self.table.filter(keep), locate=lambda k: self.locate(kept[k]))

    def refuse(self, name: str, row: int, problem: str, remedy: str) -> NoReturn:
        """Stop at a cell, with a `problem` that continues "... holds 'x', which"."""
        value = self.table[name].slice(row, 1).cast(pa.string())[0].as_py() or ""
        raise InputError(
            f"{self.locate(row)}: column {name} holds {excerpt(value)}, which {problem}.", remedy
        )

    def require(
        self,
        name: str,
        valid: NDArray[np.bool_],
        problem: str,
        remedy: str = "Correct or remove the row.",
    ) -> None:
        """Stop at the first row that is not `valid`."""
        if not valid.all():
            self.refuse(name, int(np.argmin(valid)), problem, remedy)

    def text(self, name: str) -> Any:
        """A column as trimmed Arrow strings."""
        return pc.utf8_trim_whitespace(self._strings(name))

    def labels(self, name: str) -> tuple[list[str], NDArray[np.int32]]:
        """A column's distinct values, and each row's index into them."""
        column = self._strings(name)
        if len(column) > 1 and pc.all(pc.equal(column, column[0])).as_py():  # spares the hashing
            first = replace(self, table=self.table.slice(0, 1))
            return first.labels(name)[0], np.zeros(len(column), np.int32)
        cells = column.dictionary_encode()
        trimmed = pc.utf8_trim_whitespace(cells.dictionary).dictionary_encode()
        labels = [unicodedata.normalize("NFC", label) for label in trimmed.dictionary.to_pylist()]
        return labels, trimmed.indices.take(cells.indices).to_numpy()

    def choice(self, name: str, meanings: Mapping[str, int]) -> NDArray[np.int64]:
        """Translate a column of words, in any letter case."""
        labels, index = self.labels(name)
        codes = np.array([meanings.get(label.lower(), -1) for label in labels], np.int64)[index]
        words = ", ".join(word for word in meanings if word)
        self.require(name, codes >= 0, "has no meaning here", f"Write one of: {words}.")
        return codes

    def flags(self, name: str, *, blank: bool = True) -> NDArray[np.bool_]:
        """A column of yes and no. Empty cells are no, if they may be `blank`."""
        meanings = {word: value for word, value in _FLAGS.items() if word or blank}
        return self.choice(name, meanings).astype(np.bool_)

    def numbers(self, name: str, blank: float | None = None) -> NDArray[np.float64]:
        """The doubles nearest to a column's decimals. Empty cells are `blank`, if it is given."""
        column = self.table[name]
        try:
            if self.decimal_comma or column.type not in (pa.string(), pa.float64(), pa.int64()):
                raise pa.ArrowInvalid
            parsed = column.cast(pa.float64(), safe=False)
        except pa.ArrowInvalid:
            parsed = self._numerals(name).cast(pa.float64())
        values: NDArray[np.float64] = np.array(parsed.to_numpy(zero_copy_only=False))
        missing = np.isnan(values)
        usable = np.isfinite(values) | (missing & (blank is not None))
        self.require(name, usable, "is not a number")
        return values if blank is None else np.where(missing, blank, values)

    def sizes(self, name: str, blank: float | None = None) -> NDArray[np.float64]:
        values = self.numbers(name, blank)
        self.require(name, ~(values < 0), "is negative", "Sizes are absolute; correct the row.")
        return values

    def decimals(
        self, name: str, blank: float | None = None, scale: float = 1
    ) -> NDArray[np.float64]:
        """`numbers` over `scale`, without the noise of arithmetic, as in 100.30000000000001."""
        return _without_noise(self.numbers(name, blank) / scale)

    def decimal_sizes(self, name: str, blank: float | None = None) -> NDArray[np.float64]:
        return _without_noise(self.sizes(name, blank))

    def integers(self, name: str) -> NDArray[np.int64]:
        values = self.numbers(name)
        whole = (values == np.rint(values)) & (np.abs(values) <= 2**53)
        self.require(name, whole, "is not a whole number")
        return values.astype(np.int64)

    def identifiers(self, name: str) -> NDArray[np.uint64]:
        """Order ids, which must keep all 64 bits. An empty cell is 0."""
        digits = pc.replace_substring_regex(self.text(name), r"[.,]0*$", "")
        digits = pc.utf8_lpad(digits, 20, "0")
        valid = pc.and_(
            pc.match_substring_regex(digits, r"^\d{20}$"), pc.less(digits, str(2**64))
        ).to_numpy(zero_copy_only=False)
        self.require(name, valid, "is not a whole number of 64 bits", "Number the orders.")
        return np.asarray(digits.cast(pa.uint64()), np.uint64)

    def times(self, name: str, tz: str = "UTC") -> NDArray[np.int64]:
        """UTC nanoseconds. A date and time without an offset is read on the clock of `tz`."""
        column = self._column(name)
        if pa.types.is_string(column.type):
            with suppress(pa.ArrowInvalid):  # most are plain counts, which need no trimming
                column.slice(0, 1).cast(pa.int64())
                column = column.cast(pa.int64())
        typed = pa.types.is_timestamp(column.type) or pa.types.is_integer(column.type)
        if pa.types.is_floating(column.type):
            column = pc.round(column, 6).cast(pa.decimal128(38, 6), safe=False).cast(pa.string())
        elif not typed:
            column = self.text(name)
        try:
            return to_ns(column, tz)
        except TimeError as error:
            self.refuse(name, error.row, error.problem, error.remedy)

    def exchange_times(self, name: str, tz: str = "UTC") -> NDArray[np.int64]:
        """Like `times`, but a few cells may be blank or absurd. They become the earliest time.

        Venues do send such stamps, and the row's arrival time still places it.
        """
        try:
            return self.times(name, tz)
        except InputError:
            text = self.text(name)
            lengths = np.asarray(pc.utf8_length(pc.replace_substring_regex(text, r"[.,]\d*", "")))
            sound = (lengths == np.bincount(lengths).argmax()) & ~_matches(text, r"^(1970-|-|9)")
            if np.count_nonzero(~sound) > max(len(self) // 100, 1) or not sound.any():
                raise
        times = np.full(len(self), EARLIEST_NS)
        times[sound] = self.where(sound).times(name, tz)
        return times

    def lacks_offset(self, name: str) -> bool:
        """Whether the first time in a column depends on the zone that it is read in."""
        first = replace(self, table=self.table.slice(0, 1))
        return bool((first.times(name, "UTC") != first.times(name, "Etc/GMT+1")).any())

    def _column(self, name: str) -> Any:
        chunks = self.table[name]
        return chunks.chunk(0) if chunks.num_chunks == 1 else chunks.combine_chunks()

    def _strings(self, name: str) -> Any:
        try:
            return self._column(name).cast(pa.string()).fill_null("")
        except pa.ArrowException:
            raise InputError(
                f"{self.locate(0)}: column {name} holds neither numbers nor text.",
                "Export one value in each cell.",
            ) from None

    def _numerals(self, name: str) -> Any:
        text = self.text(name)
        if self.decimal_comma:
            self.require(
                name,
                ~_matches(text, r"^[-+]?[1-9]\d{0,2}\.\d{3}$"),
                "is ambiguous in a file with decimal commas",
                "Save it without thousands separators.",
            )
            text = pc.replace_substring(text, ",", ".")
        text = pc.if_else(pc.is_in(pc.utf8_lower(text), pa.array(_BLANKS)), None, text)
        self.require(
            name,
            _matches(text.fill_null("0"), _NUMBER),
            "is not a plain number",
            "Write it like 1234.5, without units or thousands separators.",
        )
        return text


def _without_noise(values: NDArray[np.float64]) -> NDArray[np.float64]:
    for decimals in (9, 6, 3, 0):
        rounded = np.round(values, decimals)
        gaps = np.abs(rounded - values)
        at = np.flatnonzero((gaps > 0) & (gaps <= 1e-14 * np.abs(values)))  # spacings are slow
        at = at[gaps[at] <= 4 * np.spacing(np.abs(values[at]))]
        values[at] = rounded[at]
    return values


def _matches(text: Any, pattern: str) -> NDArray[np.bool_]:
    return np.asarray(pc.match_substring_regex(text, pattern), np.bool_)
