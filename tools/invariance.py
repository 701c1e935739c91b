"""Ask one estimation question in many ways, and compare the answers with those of a plain CML fit.

    python tools/invariance.py 1 2 3    # seeds; each makes six problems, one for each kind of constraint

A problem has four parameters and at most one constraint, which usually binds. Each way is GAUSS text that leaves
its answers in globals named `got_*`, in the reference's parameters and on its scales.
"""

from __future__ import annotations

import io
import sys
import tempfile
from collections.abc import Callable
from contextlib import chdir
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gausscompat import GaussError, Workspace

ROWS = 120
FLOOR = 0.01  # a difference is measured against the reference's largest element, or this if it is more
TOLERANCES = {
    "code": 0,
    "estimates": 2e-4,
    "loglik": 1e-7,
    "cov": 2e-3,
    "hessian": 2e-3,
    "multiplier": 2e-3,
    "t_limits": 1e-3,
    "wald_limits": 1e-3,
    "profile_limits": 1e-3,
    "boot_means": 1e-3,
}


class Family(NamedTuple):
    """How y is drawn given its index, and the GAUSS of a log-likelihood, its scores and its Hessian."""

    draw: Callable[[np.random.Generator, np.ndarray], np.ndarray]
    value: str
    scores: str
    hessian: str


FAMILIES = {
    "poisson": Family(lambda rng, m: rng.poisson(np.exp(m)), "y.*m - exp(m)", "(y - exp(m)).*x", "-x'(exp(m).*x)"),
    "logit": Family(
        lambda rng, m: m > rng.logistic(size=ROWS),
        "y.*m - ln(1 + exp(m))",
        "(y - 1/(1 + exp(-m))).*x",
        "-x'(x./(2 + exp(m) + exp(-m)))",
    ),
    "exponential": Family(
        lambda rng, m: rng.exponential(np.exp(m)), "-m - y.*exp(-m)", "(y.*exp(-m) - 1).*x", "-x'(y.*exp(-m).*x)"
    ),
    "normal": Family(lambda rng, m: m + 1.5 * rng.standard_t(8, ROWS), "-(y - m)^2/2", "(y - m).*x", "-x'x"),
}
# By the setting that states it: the constraint's value at b. Each cuts off the true parameters, t.
CONSTRAINTS = {
    "": "0",
    "Bounds": "b[2] - d",
    "A": "a*b - d",
    "C": "a*b - d",
    "EqProc": "a*b - d - 0.2*(b[3] - t[3])^3",
    "IneqProc": "a*b - d - 0.2*(b[3] - t[3])^3",
}
PROCEDURES = """
proc total(x); retp(sumc(vec(missrv(x, 0)))); endp;
proc multiplier(l);
    retp(total(vread(l,"lineq")) + total(vread(l,"nlineq")) + total(vread(l,"linineq"))
        + total(vread(l,"nlinineq")) + total(vread(l,"bounds")));
endp;
fn mapped(u, z) = lpr(jac*u + origin, z) + shift;
fn mappedcon(u) = con(jac*u);
proc counted(b, z); calls = calls + 1; retp(lpr(b, z)); endp;
fn summed(b, z) = sumc(lpr(b, z));
fn summedscores(b, z) = sumc(scores(b, z));
fn dataless(b, unused) = lpr(b, z);
fn cost(b) = -meanc(lpr(b, z));
fn other(p, z) = -(z[.,3] - p[1])^2;
fn parabola(p) = (p - 1)^2;
proc outer(b, z); local p, f, g, r; { p, f, g, r } = QNewton(&parabola, 1); retp(lpr(b, z) + f); endp;
proc lprmt(b, z, ind); struct modelResults mm; mm.function = lpr(b, z); retp(mm); endp;
proc slopedmt(b, z, ind);
    struct modelResults mm; mm.function = lpr(b, z);
    if ind[2]; mm.gradient = scores(b, z); endif;
    retp(mm);
endp;
proc packedmt(struct PV p, z, ind); retp(lprmt(pvUnpack(p, "head")|pvUnpack(p, "tail"), z, ind)); endp;
proc costmt(b, z, ind); struct modelResults mm; mm.function = -meanc(lpr(b, z)); retp(mm); endp;
proc costs(struct PV p, z); retp(-lpr(pvGetParVector(p), z)); endp;
proc conmt(b, ...); retp(con(b)); endp;
proc conpv(struct PV p, ...); retp(con(pvGetParVector(p))); endp;
"""
RESET = """
CMLSet; MAXSet; OPTSet; COSet; sqpSolveSet; CMLCountSet; __output = 0;
calls = 0; jac = eye(4); origin = zeros(4,1); shift = 0;
struct PV packed; packed = pvPack(pvPack(pvCreate(), start[1], "head"), start[2:4], "tail");
"""
DEFAULTS = "Active Algorithm Alpha DFTol Diagnostic DirTol Extrap GradMethod GradOrder GradProc LineSearch Trust"
NAMES = '"Y"$|"X1"$|"X2"$|"X3"$|"X4"'


@dataclass(frozen=True)
class Problem:
    family: str
    setting: str  # a key of CONSTRAINTS
    covariance: int  # as _cml_CovPar
    seed: tuple[int, int]

    @classmethod
    def numbered(cls, seed: int, number: int) -> Problem:
        family = list(FAMILIES)[(seed + number) % len(FAMILIES)]
        return cls(family, list(CONSTRAINTS)[number % len(CONSTRAINTS)], (seed + number) % 3 + 1, (seed, number))

    def workspace(self) -> Workspace:
        rng = np.random.default_rng(self.seed)
        family = FAMILIES[self.family]
        truth = rng.uniform(-0.5, 0.5, 4)
        x = np.column_stack([np.ones(ROWS), rng.normal(size=(ROWS, 3))])
        distinct = np.column_stack([family.draw(rng, x @ truth), x])
        weights = rng.multinomial(ROWS, np.full(ROWS, 1 / ROWS))  # frequencies add up to the number of rows
        normal = np.array([[0, 1, 0 if self.setting == "Bounds" else -rng.uniform(0.4, 1), 0]])
        ws = Workspace(stdout=io.StringIO(), quiet=True, jobs=1, plots=None)
        ws["distinct"] = distinct
        ws["w"] = weights
        ws["z"] = np.repeat(distinct, weights, axis=0)
        ws["t"] = truth
        ws["a"] = normal
        ws["d"] = (normal @ truth).item() + rng.uniform(0.2, 0.5)
        ws["start"] = truth + rng.uniform(-0.3, 0.3, 4)
        ws["shuffle"] = rng.permutation(ROWS) + 1
        ws["permutation"] = np.eye(4)[rng.permutation(4)]
        ws["scaling"] = np.diag(10 ** rng.uniform(-2, 2, 4))
        text = f"fn con(b) = {CONSTRAINTS[self.setting]};"
        for name, formula in {"lpr": family.value, "scores": family.scores, "hessian": family.hessian}.items():
            text += f"proc {name}(b, z); local y, x, m; y = z[.,1]; x = z[.,2:5]; m = x*b; retp({formula}); endp;"
        ws.run(RESET + text + PROCEDURES)
        return ws

    # The parts of a way

    def constraint(self, prefix: str, procedure: str = "con", setting: str | None = None) -> str:
        """In the parameters u, where b = jac*u."""
        setting = self.setting if setting is None else setting
        bounds = "substute(-1e256*ones(4,1), (a*jac)', d/sumc((a*jac)'))~(1e256*ones(4,1))"
        statements = {
            "": "",
            "Bounds": f"{prefix}Bounds = {bounds};",
            "A": f"{prefix}A = a*jac; {prefix}B = d;",
            "C": f"{prefix}C = a*jac; {prefix}D = d;",
        }
        return statements.get(setting, f"{prefix}{setting} = &{procedure};")

    def cml(self, before: str = "", data: str = "z, 0", proc: str = "lpr", after: str = "", name: str = "CML") -> str:
        stated = self.constraint("_cml_", "mappedcon" if proc == "mapped" else "con")
        scale = "/sumc((a*jac)')" if self.setting == "Bounds" else ""
        scaling, _, settings = before.rpartition("@")  # what stands before an @ precedes the constraint
        fit = f"{{ u, f, g, v, r }} = {name}({data}, &{proc}, inv(jac)*start);"
        answers = got(
            code="r",
            estimates="jac*u",
            loglik="f - shift",
            cov="jac*v*jac'",
            hessian="inv(jac)'*_cml_FinalHess*inv(jac)",
            t_limits="jac*CMLTlimits(u, v)",
            multiplier=f"multiplier(_cml_Lagrange){scale}",
        )
        return f"{scaling} _cml_CovPar = {self.covariance}; {stated} {settings} {fit} {answers} {after}"

    def struct(self, name: str, call: str, settings: str = "", constraint: str = "conmt", out: str = "Results") -> str:
        """The control struct is `c_<name>` and the results `o_<name>`; `#` and `%` stand for them."""
        text = f"struct {name}Control #; struct {name}{out} %; # = {name}ControlCreate();"
        text += f"{self.constraint('#.', constraint)} {settings} % = {name}{call};"
        return text.replace("#", f"c_{name}").replace("%", f"o_{name}")

    def likelihood_struct(self, name: str, call: str = "(&lprmt, start, z, #)", settings: str = "") -> str:
        kind = f"#.covParType = {2 if self.covariance == 3 else 1};"
        text = self.struct(name, call, kind + settings, "conpv" if "packed" in call else "conmt")
        out = f"o_{name}"
        text += got(code=f"{out}.retcode", estimates=f"pvGetParVector({out}.par)", loglik=f"{out}.fct/rows(z)")
        if self.covariance != 2:  # which these libraries lack
            text += f"{out} = {name}InverseWaldLimits({out}, c_{name});"
            text += got(
                cov=f"{out}.covPar",
                hessian=f"-{out}.hessian/rows(z)",
                t_limits=f"{out}.waldLimits",
                wald_limits=f"{out}.inverseWaldLimits",
            )
        return text

    def plain_struct(self, name: str) -> str:
        kind = f"#.covType = {({1: 1, 2: 3, 3: 2})[self.covariance]};"
        text = self.struct(name, "(&costs, packed, z, #)", kind, "conpv", "Out")
        out = f"o_{name}"
        estimates = f"pvGetParVector({out}.par)"
        return text + got(code=f"{out}.retcode", estimates=estimates, loglik=f"-{out}.fct/rows(z)", cov=f"{out}.moment")

    def minimum_struct(self, name: str) -> str:
        out = f"o_{name}"
        answers = got(code=f"{out}.retcode", estimates=f"pvGetParVector({out}.par)", loglik=f"-{out}.fct")
        return self.struct(name, "(&costmt, start, z, #)") + answers + got(multiplier=struct_multiplier(out))


def got(**answers: str) -> str:
    return "".join(f"got_{name} = {value};" for name, value in answers.items())


def struct_multiplier(out: str) -> str:
    return " + ".join(f"total({out}.lagr.{kind})" for kind in ("lineq", "nlineq", "linineq", "nlinineq", "bounds"))


def limits(data: str = "z, 0", proc: str = "lpr") -> str:
    return got(wald_limits="jac*CMLClimits(u, v)", profile_limits=f"jac*CMLPflClimits(u, f, {data}, &{proc})")


def boot(name: str = "CMLBoot", prefix: str = "_cml_") -> str:
    return f"{prefix}NumSample = 4; {{ got_boot_means, f, g, v, r }} = {name}(z, 0, &lpr, start);"


MINIMUM = got(code="r", estimates="u", loglik="-f")


def reference(problem: Problem) -> str:
    return problem.cml(after=limits() + boot())


def ways(problem: Problem) -> dict[str, str]:
    return _with_other_data(problem) | _with_other_methods(problem) | _restated(problem) | _by_other_libraries(problem)


def _with_other_data(p: Problem) -> dict[str, str]:
    counted = f'frame = asdf(distinct~w, {NAMES}$|"W");'
    return {
        "integer weights": p.cml("__weight = w;", "distinct, 0", after=limits("distinct, 0")),
        "a data set": p.cml(f'call saved(z, "rows", {NAMES});', '"rows", 0'),
        "a data set in blocks, with weights by name": p.cml(
            f'call saved(distinct~w, "some", {NAMES}$|"W"); __row = 50; __weight = "W";', f'"some", {NAMES}'
        ),
        "a dataframe and a formula": p.cml(f'{counted} __weight = "W";', 'frame, "Y ~ X1 + X2 + X3 + X4"'),
        "__row = 7": p.cml("__row = 7;"),
        "data held outside CML": p.cml(data="0, 0", proc="dataless"),
        "permuted rows": p.cml(data="z[shuffle,.], 0"),
        "CMLMT with weights by name": counted
        + p.likelihood_struct("cmlmt", "(&slopedmt, start, frame, #)", '#.weights = "W";'),
    }


def _with_other_methods(p: Problem) -> dict[str, str]:
    found = {
        "fastCML": p.cml(name="fastCML", after=limits()),
        "analytic scores": p.cml("_cml_GradProc = &scores;", after=boot()),
        "analytic scores and Hessian": p.cml("_cml_GradProc = &scores; _cml_HessProc = &hessian;", after=boot()),
        "a total gradient": p.cml("_cml_GradProc = &summedscores;", after=boot()),
        "a total gradient and weights": p.cml(
            "_cml_GradProc = &summedscores; _cml_HessProc = &hessian; __weight = w;", "distinct, 0"
        ),
        "central differences": p.cml("_cml_GradMethod = 0;"),
        "a likelihood that counts its calls": p.cml(proc="counted", after=limits(proc="counted")),
        "BFGS": p.cml("_cml_Algorithm = 1;"),
        "DFP": p.cml("_cml_Algorithm = 2;"),
        "BHHH": p.cml("_cml_Algorithm = 4;"),
        "words of options": p.cml("_cml_Options = { bfgs brent central };"),
        "switching": p.cml("_cml_Algorithm = 4; _cml_Switch = { 3, 0.01, 2, 0 };"),
        "a trust region": p.cml("_cml_TrustRegion = 0.05;"),
        "no test of feasibility": p.cml("_cml_FeasibleTest = 0;"),
        "defaults assigned": p.cml("".join(f"_cml_{name} = _cml_{name};" for name in DEFAULTS.split())),
        "after another fit": p.cml("call CML(z[1:30,.], 0, &other, 0); @", after=limits()),
        "limits after another fit": p.cml(
            after="call CML(z[1:60,.], 0, &lpr, start);" + got(t_limits="CMLTlimits(u, v)") + limits()
        ),
        "around another fit": p.cml(proc="outer"),
        "inside another fit": f"proc host(p); calls = calls + 1; if calls == 3; {_as_globals(p.cml())} endif;"
        "retp(parabola(p)); endp; call QNewton(&host, 0);",
    }
    if p.covariance < 3:
        kept = "_cml_HessCov" if p.covariance == 1 else "_cml_XprodCov"
        found[kept] = f"_cml_CovPar = 3; {p.constraint('_cml_')} call CML(z, 0, &lpr, start); {got(cov=kept)}"
    if p.covariance == 1:
        found["a scalar likelihood"] = p.cml("_cml_NumObs = rows(z);", proc="summed")
    return found


def _as_globals(text: str) -> str:
    """A procedure may assign only the globals that exist, or that it clears."""
    return (
        "clearg u, f, g, v, r, "
        + ", ".join(f"got_{name}" for name in TOLERANCES if f"got_{name}" in text)
        + f"; {text}"
    )


def _restated(p: Problem) -> dict[str, str]:
    # Along a curved equality, Wald limits rest on a generalised inverse, which may depend on the units.
    rescaled = "" if p.setting == "EqProc" else limits(proc="mapped")
    found = {
        "permuted parameters": p.cml("jac = permutation; @", proc="mapped", after=limits(proc="mapped")),
        "rescaled parameters": p.cml("jac = scaling; @", proc="mapped", after=rescaled),
        "a constant added": p.cml("shift = 100;", proc="mapped"),
        "slack bounds": p.cml("_cml_Bounds = { -50 50 }; @"),
    }
    for stated in {"Bounds": ("C", "IneqProc"), "C": ("IneqProc",), "A": ("EqProc",)}.get(p.setting, ()):
        instead = f"CMLSet; __output = 0; _cml_CovPar = {p.covariance}; {p.constraint('_cml_', setting=stated)}"
        found[f"the constraint as _cml_{stated}"] = p.cml(instead, after=limits())
    if p.setting in ("A", "C"):
        constant = "B" if p.setting == "A" else "D"
        found["the constraint twice"] = p.cml(f"_cml_{p.setting} = a|a; _cml_{constant} = d|d;", after=limits())
    if p.setting == "A":  # Solve a*b = d for b[2]. Then drop that parameter, or fix it at 0.
        solved = "jac[2,.] = jac[2,.] - a; origin[2] = d;"
        answers = got(code="r", estimates="jac*u + origin", loglik="f", cov="jac*missrv(v, 0)*jac'")
        fit = f"_cml_CovPar = {p.covariance}; {{ u, f, g, v, r }} = CML(z, 0, &mapped, zeros(cols(jac), 1)); {answers}"
        fixed = f"{solved} jac[2,2] = 1; _cml_Active = {{ 1, 0, 1, 1 }}; {fit}"
        found["a reduced model"] = f"{solved} jac = jac[.,1 3 4]; {fit}"
        found["a fixed parameter"] = fixed
        found["a fixed parameter in MAXLIK"] = fixed.replace("_cml_", "_max_").replace("CML(", "MAXLIK(")
        found["equal bounds"] = f"{solved} jac[2,2] = 1; _cml_Bounds = {{ -99 99, 0 0, -99 99, -99 99 }}; {fit}"
    return found


def _by_other_libraries(p: Problem) -> dict[str, str]:
    profiled = "o_cmlmt = cmlmtProfileLimits(&lprmt, o_cmlmt, z, c_cmlmt);" + got(
        profile_limits="o_cmlmt.profileLimits", multiplier=f"({struct_multiplier('o_cmlmt')})/rows(z)"
    )
    found = {
        "CMLMT": p.likelihood_struct("cmlmt") + profiled,
        "CMLMT with a PV struct": p.likelihood_struct("cmlmt", "(&packedmt, packed, z, #)"),
        "cmlmtBoot": p.struct("cmlmt", "Boot(&slopedmt, start, z, #)", "#.numSamples = 4;")
        + got(boot_means="pvGetParVector(o_cmlmt.par)"),
        "COMT": p.minimum_struct("comt"),
        "CO": f"{p.constraint('_co_')} {{ u, f, g, r }} = CO(&cost, start); {MINIMUM}"
        + got(multiplier="multiplier(_co_Lagrange)"),
        "sqpSolve": f"{p.constraint('_sqp_')} {{ u, f, l, r }} = sqpSolve(&cost, start); {MINIMUM}"
        + got(multiplier="multiplier(l)"),
        "sqpSolveMT": p.plain_struct("sqpSolveMT") + got(multiplier=f"({struct_multiplier('o_sqpSolveMT')})/rows(z)"),
    }
    if p.family == "poisson":
        fit = f"_cml_CovPar = {p.covariance}; {p.constraint('_cml_')} {{ u, v, f }} = CMLPoisson(z, 1, 3|4|5);"
        found["CMLPoisson"] = fit + got(estimates="u", cov="v", loglik="f/rows(z)", wald_limits="CMLClimits(u, v)")
    if p.setting in ("", "Bounds"):
        found["MAXLIKMT"] = p.likelihood_struct("maxlikmt")
        found["OPTMT"] = p.minimum_struct("optmt")
        found["minimize"] = p.struct("minimize", "(&cost, start, #)", out="Out") + got(
            code="o_minimize.retcode", estimates="o_minimize.x", loglik="-o_minimize.fval"
        )
    if p.setting == "":
        fit = "{ u, f, g, v, r } = MAXLIK(z, 0, &lpr, start);" + got(code="r", estimates="u", loglik="f", cov="v")
        found["OPTMUM"] = f"{{ u, f, g, r }} = OPTMUM(&cost, start); {MINIMUM}"
        found["QNewton"] = f"{{ u, f, g, r }} = QNewton(&cost, start); {MINIMUM}"
        found["QNewtonmt"] = p.plain_struct("QNewtonmt")
        found["MAXLIK 3"] = f"_mlcovp = {p.covariance}; _mlalgr = 5; {fit}" + got(hessian="_mlfhess")
        found["MAXLIK"] = (
            f"_max_CovPar = {p.covariance}; {fit}"
            + got(
                hessian="_max_FinalHess", t_limits="MAXTlimits(u, v)", profile_limits="MAXPflClimits(u, f, z, 0, &lpr)"
            )
            + boot("MAXBoot", "_max_")
        )
    return found


def answers(ws: Workspace, way: str) -> dict[str, np.ndarray]:
    for name in TOLERANCES:
        ws.pop(f"got_{name}", None)
    ws.run(RESET + way)
    return {name: np.ravel(ws[f"got_{name}"]) for name in TOLERANCES if f"got_{name}" in ws}


def faults(found: dict[str, np.ndarray], expected: dict[str, np.ndarray]) -> list[str]:
    """Each answer that differs from the reference's. A missing value matches nothing."""
    described = [] if found else ["there are no answers"]
    for name, value in found.items():
        wanted = np.zeros(1) if name == "code" else expected[name]
        if value.shape != wanted.shape:
            described.append(f"{name} has {value.size} elements, not {wanted.size}")
            continue
        gaps = np.nan_to_num(np.abs(value - wanted), nan=np.inf)
        worst = gaps.argmax()
        if not gaps[worst] <= TOLERANCES[name] * max(FLOOR, np.abs(wanted).max()):
            described.append(f"{name}[{worst + 1}] is {value[worst]:.7g}, not {wanted[worst]:.7g}")
    return described


def main(seeds: list[int]) -> int:
    held = total = 0
    for problem in (Problem.numbered(seed, number) for seed in seeds for number in range(len(CONSTRAINTS))):
        with tempfile.TemporaryDirectory() as folder, chdir(folder), problem.workspace() as ws:
            expected = answers(ws, reference(problem))
            for name, way in ways(problem).items():
                try:
                    broken = faults(answers(ws, way), expected)
                except GaussError as error:
                    broken = [str(error)]
                total += 1
                held += not broken
                if broken:
                    print(f"{problem}, {name}: {'; '.join(broken)}", flush=True)
    print(f"{held} of {total} invariances hold")
    return int(held < total)


if __name__ == "__main__":
    sys.exit(main([int(seed) for seed in sys.argv[1:]] or [1]))
