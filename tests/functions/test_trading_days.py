"""The calendar of the New York Stock Exchange."""

import pytest


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        ("annualTradingDays(2001)", 248),  # 261 weekdays, 9 holidays, and 11 to 14 September
        ("annualTradingDays(2012)", 250),  # 261 weekdays, 9 holidays, and two days of a hurricane
        ("elapsedTradingDays(19960701, 19960708)", 5),
        ("elapsedTradingDays(1996070112, 1996070809)", 4),
        ("elapsedTradingDays(19960706, 19960707)", 0),
        ("elapsedTradingDays(19951229, 19960102)", 2),
        ("getNextTradingDay(20010910)", 20010917000000),
        ("getPreviousTradingDay(19960408093000)", 19960404093000),  # over Good Friday
    ],
)
def test_trading_days(gauss, expression, expected):
    assert gauss.value(expression) == expected
    assert not gauss.notes


@pytest.mark.parametrize(("year", "note"), [(1968, "before 1971"), (2023, "after 2020")])
def test_years_in_which_gauss_may_differ_get_a_note(gauss, year, note):
    gauss.value(f"annualTradingDays({year})")
    assert note in gauss.notes


@pytest.mark.parametrize(
    ("code", "message"),
    [
        ("annualTradingDays(96);", "1888 to 2099"),
        ("getNextTradingDay(miss(0, 0));", "missing"),
        ("elapsedTradingDays(19960708, 19960701);", "comes before the start"),
        ("_fin_holidays = 19960705; annualTradingDays(1996);", "_fin_holidays"),
    ],
)
def test_refusals(gauss, code, message):
    assert message in gauss.error(code)
