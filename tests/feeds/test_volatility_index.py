import pytest

from liquidity_regime.core.errors import InputError
from liquidity_regime.feeds.files.volatility_index import read_volatility_index
from tests.feeds.markets import write


@pytest.mark.parametrize(
    "lines",
    [
        ["Close,Open,Date", "12.07,1,2014-11-26", "13.33,1,2014-11-28"],
        ["DATE,VIXCLS", "2014-11-26,12.07", "2014-11-27,.", "2014-11-28,13.33"],
        ["observation_date,VIXCLS", "2014-11-25,", "2014-11-26,12.07", "2014-11-28,13.33"],
        [
            "Date,Close,Adj Close",
            "2014-11-26,12.07,1",
            "2014-11-27,null,null",
            "2014-11-28,13.33,1",
        ],
        ["Date,VIX Close,VIX Low", "11/26/2014,12.07,1", "11/27/2014,,", "11/28/2014,13.33,1"],
        ["Date,Close/Last,Low", "2014-11-26 00:00:00-06:00,12.07,1", "2014-11-28 00:00,13.33,1"],
    ],
)
def test_holidays_may_be_blank_and_the_close_has_several_names(lines, tmp_path):
    index = read_volatility_index(write(tmp_path, "v.csv", *lines))
    assert {day.day: value for day, value in index.items()} == {26: 12.07, 28: 13.33}


@pytest.mark.parametrize("header", [["Date,Price,Open,Volume"], []])
def test_the_close_is_not_guessed_among_several_columns(header, tmp_path):
    with pytest.raises(InputError, match="no column is named close"):
        read_volatility_index(write(tmp_path, "v.csv", *header, "2014-11-26,12.07,12.2,0"))
