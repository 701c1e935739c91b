"""Expected values are printed in the vendor's reference, unless a case says that it is derived."""

import numpy as np
import pytest

PUBLISHED = [
    (54321, "rndu(3,2)", [0.89660425, 0.65692719, 0.021991147, 0.054529152]),
    (12345, "rndi(10,1,1|100)", [91, 45, 77, 13, 51, 7, 71, 8, 84, 92]),
    (12345, "rndi(3,1)", [1738768505, 4060466208, 1127737496]),  # derived
    (12345, "submat(rndu(1250,1),624|625|1250,1)", [0.760551975, 0.316301092, 0.111209027]),  # derived
    (2345, "rndn(4,1)", [-1.8735651, -0.13259605, 0.36674467, 0.25466902]),
    (12345, "rndExp(3,2,2)", [0.19999741, 1.6175607, 0.54211710]),
    (12345, "rndCauchy(3,1,0,1)", [3.2446955, -0.17323020, 1.0822839]),
    (12345, "rndGumbel(3,2,0,1)", [-2.3025980, -0.21222789, -1.3054204]),
    (12345, "rndWeibull(3,2,2,1)", [0.31622572, 0.89932217, 0.52063284]),
    (4323, "rndRayleigh(3,1,2)", [0.28950290, 1.9994478, 5.0891327]),
    (12345, "rndLaplace(3,2,0,1)", [0.099998705, 0.27105855, 0.67401079, 0.34634625, -0.17962450]),
    (12345, "rndLogNorm(3,2,0,1)", [3.7047831, 0.87171778, 2.0433690]),
    (12345, "rndGeo(3,2,0.4)", [0, 1, 0, 4, 1, 5]),
    (12345, "meanc(rndBernoulli(10000,1,0.7))", [0.6975]),
    (12345, "meanc(rndMVn(100,0|0,1~0.3|0.3~1))", [-0.024045422, -0.0015723702]),
    (23423, "sampleData(seqa(1,1,7),5,1)", [5, 3, 6, 4, 3]),
    (777, "_rndng10(5,1)", [0.80449208, 0.83614293, -0.32917873, -0.47774279, 0.22364814]),
    (12345, "rndgam(3,2,5)", [4.3270396, 9.4093462, 3.9689646, 4.7393241, 6.1082705, 5.6436564]),
    (12345, "rndp(3,2,5)", [1, 1, 5, 6, 8, 2]),
    (12345, "rndnb(3,2,5,0.3)", [0, 0, 2, 2, 5, 0]),
    (12345, "rndvm(3,2,3.14,2)", [3.1175039, -2.1479505, 2.4731394, 1.5778518, 0.30247595, 2.5394883]),
]


@pytest.mark.parametrize(("seed", "call", "values"), PUBLISHED)
def test_seeded_streams(gauss, seed, call, values):
    gauss.run(f"rndseed {seed};")
    assert np.ravel(gauss.value(call))[: len(values)] == pytest.approx(values, rel=1e-7, abs=1e-8)
    assert gauss.notes == ""


@pytest.mark.parametrize(
    ("call", "values"),
    [
        ("rndLCbeta(3,2,2,5,12345)", [0.81528086, 0.26432401, 0.086956961, 0.28779992, 0.23908762, 0.047957242]),
        ("rndLCi(3,1,13)", [1035543048, 1965874631, 3095560314]),  # derived
        ('rndn(5,1,rndCreateState("mrg32k3a",123456))', [0.51489262, 0.14053340, 1.2128406, 0.17112172, -0.18788202]),
    ],
)
def test_seeded_states(gauss, call, values):
    gauss.run(f"{{ x, s }} = {call};")
    assert gauss["x"].ravel() == pytest.approx(values, rel=1e-7)


def test_every_branch_of_the_legacy_normal(gauss):
    gauss.run("{ x, s } = rndLCn(1000,1,13);")  # derived
    expected = [0.6135724472, -2.2087150959, -0.2364290017, 3.9761115415, 2.0153664932]
    assert gauss["x"][[3, 27, 34, 42, 999], 0] == pytest.approx(expected)
    assert gauss.value("s'") == [[4271020176, 1664525, 1013904223, 13]]


@pytest.mark.parametrize(("version", "first"), [(9, 0.80449208), (16, 0.5241719)])
def test_the_version_chooses_the_stream(gauss, version, first):
    gauss.ws.options.gauss_version = version
    gauss.run("rndseed 777;")
    assert gauss.value("rndn(1,1)") == pytest.approx(first)


@pytest.mark.parametrize("name", ["rndu", "rndn", "rndLCu", "rndLCn", "rndKMu"])
def test_a_state_goes_on_where_it_stopped(gauss, name):
    gauss.run(f"{{ all, s }} = {name}(70000,1,5); {{ a, s }} = {name}(3,1,5);")
    gauss.run(f"{{ b, t }} = {name}(69997,1,s); {{ again, t }} = {name}(69997,1,s);")
    assert gauss.value("(all == (a|b)) and (b == again)") == 1


def test_a_seed_variable_is_updated(gauss):
    gauss.run("s = 5; t = 5; a = rndus(1,1,s)|rndus(1,1,s); proc f(t); retp(rndus(2,1,t)); endp; b = f(t);")
    assert (gauss.value("a == b"), gauss["t"], gauss["s"]) == (1, 5, gauss["a"][1, 0] * 2**32)


@pytest.mark.parametrize(
    ("call", "mean"),
    [
        ("rndgam(20000,1,0.4)", 0.4),
        ("rndp(20000,1,900)", 900),
        ("rndGamma(20000,1,3,2)", 6),
        ("rndChiSquare(20000,1,5,2)", 9),
        ("rndBeta(20000,1,3,2)", 0.6),
        ("rndBinomial(20000,1,10,0.4)", 4),
        ("rndPoisson(20000,1,17)", 17),
        ("rndNegBinomial(20000,1,30,0.7)", 90 / 7),
        ("rndHyperGeo(20000,1,100,25,40)", 10),
        ("rndMVt(20000,1,12)^2", 1.2),
        ("rndWishart(3000,2,7)", 14),
    ],
)
def test_means(gauss, call, mean):
    gauss.run("rndseed 1;")
    assert gauss.value(f"meanc({call})") == pytest.approx(mean, rel=0.04)


def test_other_numbers_are_announced_once_and_only_when_seeded(gauss):
    gauss.run("x = rndGamma(1,1,2,2);")
    assert gauss.notes == ""
    gauss.run("rndseed 1; x = rndGamma(1,1,2,2) + rndGamma(1,1,2,2);")
    assert gauss.notes.count("does not give GAUSS's own numbers") == 1


def test_an_assignment_to_rndseed_is_noted(gauss):
    gauss.run("rndseed = 4;")
    assert "line 1: rndseed with = makes a variable, and sets no seed" in gauss.notes


def test_rndns_keeps_the_stream_that_reproduces_a_published_simulation(gauss):
    """Kuriyama's DEMAND.gss starts from this seed, and gives its recorded Krinsky-Robb tables."""
    gauss.run("seed = 12345; z = rndns(3, 1, seed);")
    assert gauss["z"].ravel() == pytest.approx([-2.12822329, 0.55242397, -0.41275568], abs=1e-8)


def lcg_by_hand(seed, multiplier, constant, modulus, count):
    for _ in range(count):
        seed = (multiplier * seed + constant) % modulus
        yield seed / modulus


def test_gauss_3_has_the_generator_of_the_1990s(gauss):
    gauss.ws.options.gauss_version = 3
    gauss.run("rndseed 123456; u = rndu(3, 1) | rndu(40000, 1); seed = 123456; own = rndus(2, 1, seed);")
    gauss.run("{ later, state } = rndLCu(1, 1, 13);")
    wanted = list(lcg_by_hand(123456, 397204094, 0, 2**31 - 1, 40003))
    assert gauss["u"].ravel().tolist() == wanted
    assert gauss["own"].ravel().tolist() == wanted[:2] and gauss["seed"] == round(wanted[1] * (2**31 - 1))
    assert gauss["later"] == 1035543048 / 2**32


@pytest.mark.parametrize(
    ("multiplier", "constant", "modulus"), [(69069, 1, 2**32), (1103515245, 12345, 2**31), (171, 0, 30269)]
)
def test_the_rule_of_the_old_generator_can_be_set(gauss, multiplier, constant, modulus):
    gauss.ws.options.gauss_version = 10
    gauss.run(f"rndseed 99; rndmod {modulus}; rndmult {multiplier}; rndcon {constant}; u = rndu(2, 1) | _rndu(70, 1);")
    wanted = list(lcg_by_hand(99, multiplier, constant, modulus, 72))
    assert gauss["u"].ravel().tolist() == wanted
    assert gauss.value("sysstate(28, 0)'") == [[round(wanted[-1] * modulus), multiplier, constant]]
    assert gauss.notes == ""


def test_a_rule_that_rndu_does_not_read_is_noted(gauss):
    gauss.run("rndmult 397204094;")
    assert "do not reach rndu and rndn" in gauss.notes


@pytest.mark.parametrize("code", ["rndcon 0; rndseed 0; x = rndgam(1, 1, 2);", "{ x, s } = rndLCgam(1, 1, 2, 1|2|0);"])
def test_a_generator_that_sticks_is_an_error(gauss, code):
    assert "the same random number forever" in gauss.error(code)


@pytest.mark.parametrize(("version", "twin"), [(None, "_rndn"), (11, "_rndn"), (10, "_rndng10")])
def test_rndns_is_corrected_from_version_11(gauss, version, twin):
    gauss.ws.options.gauss_version = version
    gauss.run("seed = 77; x = rndns(20000, 1, seed); rndseed 77;")
    assert gauss.value(f"x == {twin}(20000, 1)") == 1


@pytest.mark.parametrize(
    ("version", "code", "count"),
    [
        (None, "library maxlik; rndseed 1;", 1),
        (None, "library maxlik;", 0),
        (None, "library cmlmt; rndseed 1;", 0),
        (20, "library cml; rndseed 1;", 0),
    ],
)
def test_a_seeded_classic_program_is_told_which_stream_ran(gauss, version, code, count):
    gauss.ws.options.gauss_version = version
    gauss.run(code + "x = rndn(1, 1);" + code + "x = rndu(1, 1);")
    assert gauss.notes.count("GAUSS 12 and later") == count


def test_sobol_points(gauss):
    gauss.run('s = rndCreateState("sobol", 2); { a, s } = rndu(1, 2, s); { b, s } = rndu(3, 2, s);')
    assert gauss.value("a | b") == [[0.5, 0.5], [0.75, 0.25], [0.25, 0.75], [0.375, 0.375]]


def test_skipping_ahead(gauss):
    gauss.run("{ whole, s } = rndu(7, 1, 5); { part, s } = rndu(2, 1, rndStateSkip(5, 5));")
    assert gauss.value("part == whole[6:7]") == 1


@pytest.mark.parametrize(
    ("suffix", "parameters", "mean"),
    [
        ("gam", "5,", 5),
        ("p", "5,", 5),
        ("nb", "5, 0.5,", 5),
        ("vm", "1, 20,", 1),
        ("beta", "2, 6,", 0.25),
        ("n", "", 0),
        ("i", "", 2**31),
    ],
)
@pytest.mark.parametrize("family", ["LC", "KM"])
def test_means_of_the_families_with_states(gauss, family, suffix, parameters, mean):
    gauss.run(f"{{ x, s }} = rnd{family}{suffix}(2000, 1, {parameters} 12345);")
    assert gauss["x"].mean() == pytest.approx(mean, abs=4 * gauss["x"].std() / 2000**0.5)


def test_the_mean_of_the_inverse_wishart(gauss):
    gauss.run(
        "rndseed 3; s = { 2 1, 1 3 }; total = 0; for i (1, 400, 1); total = total + rndWishartInv(s, 13); endfor;"
    )
    assert gauss["total"] / 400 == pytest.approx(gauss["s"] / 10, rel=0.15)
