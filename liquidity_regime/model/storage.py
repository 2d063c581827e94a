"""A model's file: its versions, how it is written, and how it is read and checked."""

import codecs
import json
import re
from pathlib import Path
from typing import Annotated, Literal

from pydantic import AfterValidator, ValidationError

from liquidity_regime.core.errors import InputError
from liquidity_regime.core.settings import Settings

FORMAT_VERSION = 3
MAX_FILE_BYTES = 4_000_000
_REMEDY = "Write a model file with `liquidity-regime fit`."
_LIST_OF_NUMBERS = re.compile(r"\[\n[-+.,\w\s]*\]")


class Versioned(Settings):
    """Each version only added optional fields, so an earlier file is one without them."""

    format_version: Annotated[Literal[1, 2, 3], AfterValidator(lambda _: FORMAT_VERSION)] = 3


def file_text(model: Versioned) -> str:
    """JSON, with each list of numbers on one line."""
    text = json.dumps(model.model_dump(mode="json"), indent=2)
    return _LIST_OF_NUMBERS.sub(lambda row: "".join(row[0].split()), text) + "\n"


def read_file[T: Versioned](path: str | Path, kind: type[T]) -> T:
    """Read a file of any released version."""
    try:
        with Path(path).open("rb") as file:
            text = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise InputError(f"Cannot read the model {path}: {error.strerror}.", _REMEDY) from None
    if len(text) > MAX_FILE_BYTES:
        raise InputError(f"{path} is over {MAX_FILE_BYTES:,} bytes, so no model.", _REMEDY)
    try:
        return kind.model_validate_json(text.removeprefix(codecs.BOM_UTF8))
    except ValidationError as error:
        raise _explained(error, path) from None


def _explained(error: ValidationError, path: str | Path) -> InputError:
    faults = error.errors()
    if any(fault["loc"] == ("format_version",) for fault in faults):
        return InputError(
            f"{path} has a format_version that this release cannot read.",
            "Upgrade liquidity-regime, or fit the model again.",
        )
    first = faults[0]
    field = f"{'.'.join(map(str, first['loc']))[:80]}: " if first["loc"] else ""
    # A validator of ours raised the error in the context. Pydantic's own faults have only a text.
    problem = first["ctx"]["error"] if first["type"] == "value_error" else first["msg"]
    return InputError(f"{path} is not a valid model: {field}{str(problem).rstrip('.')}.", _REMEDY)
