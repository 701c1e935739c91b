import numpy as np
import pytest

import gausscompat as gc


def bowl(b):
    return (b[0] - 3) ** 2 + (b[1] + 1) ** 2


def test_a_minimum_under_bounds_for_all():
    found = gc.minimize(bowl, {"x": 1, "y": 1}, bounds=(0, 2))
    assert found.converged and found.value == pytest.approx(2)
    assert found.params.to_dict() == pytest.approx({"x": 2, "y": 0})


def test_an_inactive_parameter_stays_at_its_start():
    found = gc.minimize(bowl, [0, 5], active=[1, 0], gradient=lambda b: 2 * (b - [3, -1]), algorithm="bfgs")
    assert found.params.tolist() == pytest.approx([3, 5], abs=1e-5)


def test_a_singular_matrix_at_a_trial_point_only_shortens_the_step():
    def function(b):
        return b[0] - 2 * np.log(np.linalg.cholesky([[b[0]]])[0, 0])

    assert gc.minimize(function, [30.0]).params.iloc[0] == pytest.approx(1, abs=1e-4)
    with pytest.raises(np.linalg.LinAlgError):
        gc.minimize(function, [-1.0])


def test_bad_arguments():
    with pytest.raises(ValueError, match="one number"):
        gc.minimize(lambda b: b, [1, 2])
    with pytest.raises(TypeError, match="covariance"):
        gc.minimize(bowl, [1, 2], covariance="outer")


def test_a_total_is_given_its_count_of_observations():
    assert gc.maximize(lambda b: -bowl(b), [0, 0], observations=50).observations == 50
