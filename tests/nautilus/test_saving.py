"""A saved parent is read back whole, or not at all."""

import json
import math
from copy import deepcopy
from pathlib import Path

import pytest

from liquidity_regime.nautilus.restart.saving import decode, encode

RECORD = Path(__file__).with_name("saved-parent.json").read_bytes()
CONTENT = json.loads(RECORD)
LEFT_OUT = object()


def key_paths(content):
    for key, value in content.items():
        yield (key,)
        if isinstance(value, dict):
            yield from ((key, *path) for path in key_paths(value))


def edited(path, value):
    content = deepcopy(CONTENT)
    holder = content
    for key in path[:-1]:
        holder = holder[key]
    if value is LEFT_OUT:
        del holder[path[-1]]
    else:
        holder[path[-1]] = value
    return json.dumps(content).encode()


def test_what_is_saved_is_read_back():
    saved = decode(RECORD)
    assert [child.filled for child in saved.work.children.values()] == [10, 10, 10]
    assert decode(encode(saved).encode()) == saved


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_an_editor_may_lay_it_out_anew(encoding):
    text = json.dumps(CONTENT, indent=2, sort_keys=True).replace("\n", "\r\n")
    assert decode(text.encode(encoding)) == decode(RECORD)


@pytest.mark.parametrize("value", [LEFT_OUT, 7, math.nan])
def test_a_record_with_any_key_lost_or_changed_is_refused(value):
    paths = list(key_paths(CONTENT))
    assert ("work", "children", "1", "fills") in paths
    for path in paths:
        with pytest.raises(ValueError, match="checksum"):
            decode(edited(path, value))


@pytest.mark.parametrize("record", [b"[]", b"null", b"{}"])
def test_other_json_is_refused(record):
    with pytest.raises(ValueError, match="checksum"):
        decode(record)
