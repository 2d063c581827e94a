from typing import Literal

import pytest
from pydantic import Field

from liquidity_regime.core.errors import InputError
from liquidity_regime.core.settings import Settings
from liquidity_regime.core.yaml_config import MAX_BYTES, load_config, validate


class Policy(Settings):
    style: Literal["passive", "cross"] = "passive"
    rate: float = Field(1.0, gt=0)


class Config(Settings):
    start: str = ""
    symbol: str | None = None
    live: bool = False
    policy: Policy = Policy()
    steps: tuple[Policy, ...] = ()
    by_name: dict[str, Policy] = Field(default_factory=dict)


TEXT = """\
# café
start: 9:30
symbol: 0700
live: yes
policy: &base
  style: cross
  rate: 1e-3
steps:
  - rate: 2
by_name:
  NO: {<<: *base, rate: 3}
"""
EXPECTED = Config(
    start="9:30",
    symbol="0700",
    live=True,
    policy=Policy(style="cross", rate=0.001),
    steps=(Policy(rate=2),),
    by_name={"NO": Policy(style="cross", rate=3)},
)


def load(folder, content):
    path = folder / "c.yaml"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return load_config(path, Config)


@pytest.mark.parametrize(
    "content",
    [
        *(TEXT.encode(name) for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252")),
        TEXT.replace("\n", "\r\n"),
        TEXT.replace("  ", "\t").replace(": ", ":\t"),
        TEXT.replace("style: cross", "Style: CROSS").replace("by_name", "By-Name"),
    ],
    ids=range(8),
)
def test_yaml_as_people_save_it(content, tmp_path):
    assert load(tmp_path, content) == EXPECTED


def test_digits_may_be_a_name_and_a_section_may_be_empty(tmp_path):
    assert load(tmp_path, "symbol: 17077\npolicy:\n") == Config(symbol="17077")


ALIASES = "a0: &a0 [x, x]\n" + "".join(
    f"a{k + 1}: &a{k + 1} [*a{k}, *a{k}, *a{k}]\n" for k in range(15)
)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("symbl: X", "Unknown key symbl. Did you mean symbol?"),
        ("policy: {rat: 1}", "Unknown key policy.rat. Did you mean rate?"),
        ("steps: [{}, {styl: 1}]", "Unknown key steps[1].styl. Did you mean style?"),
        ("by_name: {a: {zzz: 1}}", "Unknown key by_name.a.zzz. The keys there are style, rate."),
        ("policy: {rate: -1}", "policy.rate is -1, but should be greater than 0."),
        ("policy: {rate: true}", "policy.rate is 'True', but should be a valid number"),
        ("policy:\n  rate: 0,5", "policy.rate is '0,5'"),
        ("policy: {rate: nan}", "finite"),
        ("policy: fast", "policy is 'fast', but should be a section"),
        ("- 1", "The top level is [1]"),
        ("live: no\nlive: yes", "line 2: the key 'live' is given twice"),
        ("live: no\nLive: yes", "live is given twice"),
        ("start: 1\n  live: [", "line 2"),
        ("symbol: café".encode("cp1252"), "line 1: the text is not UTF-8"),
        ("start: !!python/name:os.getcwd ''", "could not determine a constructor"),
        ("start: !!int x", "not valid YAML"),
        ("# nothing", "is empty"),
        (b"\x00\x00\x01\x02", "is not text"),
        ("start: " + "[" * 5000, "limit of 20 levels"),
        ("start: &a [*a]", "limit of 20 levels"),
        (ALIASES, "limit of 50,000"),
        ("#" * (MAX_BYTES + 1), "limit of 262,144 bytes"),
    ],
    ids=lambda value: repr(value)[:30],
)
def test_a_fault_is_named_in_one_paragraph(content, message, tmp_path):
    with pytest.raises(InputError, match=r"c\.yaml") as error:
        load(tmp_path, content)
    assert message in str(error.value)
    assert "\n" not in str(error.value)


def test_a_missing_file_and_a_missing_key(tmp_path):
    class Needy(Settings):
        size: int

    with pytest.raises(InputError, match=r"Cannot read .*none\.yaml"):
        load_config(tmp_path / "none.yaml", Config)
    with pytest.raises(InputError, match="here: size is missing"):
        validate({}, Needy, "here")
