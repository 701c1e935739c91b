"""Built-ins declare their effects, and tables of helpers follow aliases."""

import pytest

from gausscompat.autodiff.formulas import FORMULAS
from gausscompat.native.functions import FUNCTIONS
from gausscompat.runtime.effects import Effect
from gausscompat.runtime.helper_tables import HelperTable, effects_of
from gausscompat.runtime.registry import registry


def test_every_random_function_says_so():
    names = [name for name in registry().functions if name.startswith("rnd")] + ["sampledata"]
    assert [name for name in names if Effect.RANDOM not in effects_of(f"lib.{name}")] == []


@pytest.mark.parametrize(
    ("helper", "effects"),
    [
        ("lib.hsec", Effect.CLOCK),
        ("lib.datestr", Effect.CLOCK),
        ("lib.invpd", Effect.SETS_DETL),
        ("lib.varget", Effect.READS_GLOBALS_BY_NAME),
        ("cmd.run", Effect.ASSIGNS_GLOBALS_BY_NAME),
        ("lib.sumc", Effect.NONE),
        ("op.mul", Effect.NONE),
        ("hsec", Effect.NONE),  # a program's own procedure
    ],
)
def test_declared_effects(helper, effects):
    assert effects_of(helper) == effects


def test_an_entry_serves_every_alias():
    assert FUNCTIONS["lib.arctan2"] is FUNCTIONS["lib.atan2"]
    assert FUNCTIONS["lib.lag"] is FUNCTIONS["lib.lagn"]
    assert FUNCTIONS["lib.matalloc"] is FUNCTIONS["lib.zeros"]
    assert FORMULAS["lib.asin"] is FORMULAS["lib.arcsin"]
    assert FORMULAS["lib.psi"] is FORMULAS["lib.digamma"]


def test_a_misspelt_entry_is_refused():
    with pytest.raises(KeyError, match="lib.sumcc"):
        HelperTable({"lib.sumcc": 1})
