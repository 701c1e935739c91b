import numpy as np
import pytest

from gausscompat.runtime.frames.columns import Column, Kind
from gausscompat.runtime.frames.dataframe import Dataframe

DAY = 86400.0


@pytest.fixture
def shop(gauss):
    """A session in which `d` is five sales, with a column of each type."""
    columns = [
        Column("day", Kind.DATE),
        Column("size", Kind.CATEGORY, {0.0: "small", 1.0: "medium", 2.0: "large"}),
        Column("buyer", Kind.STRING, {0.0: "Ann", 1.0: "Bo", 2.0: "Cy"}),
        Column("price"),
    ]
    rows = [[0, 2, 1, 9.5], [31 * DAY, 0, 0, 2], [32 * DAY, 1, 2, 5], [365 * DAY, 0, 1, 3], [366 * DAY, np.nan, 0, 4]]
    gauss["d"] = Dataframe(np.array(rows), columns)
    return gauss


@pytest.fixture
def table(gauss):
    """Gives the names and the rows of an expression that must be a dataframe, with each row as one text."""

    def rendered(expression):
        gauss.run(f"result_ = {expression};")
        x = gauss["result_"]
        assert type(x) is Dataframe
        return [" ".join(x.names), *(" ".join(row) for row in x.texts().tolist())]

    return rendered
