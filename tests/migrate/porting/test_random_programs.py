"""Random expressions over every form of value."""

import random

import pytest

from gausscompat.errors import GaussError

START = """s = 1.5; k = 2; c = {0.5, -1.25, 2}; r = {3 0.25 -1.5}; w = {3, 1, 2}; z = zeros(3,k-1) + c/3;
m = {1 0.5 -2, 0.25 3 1, -1 2 0.75}; t = {1 2.5, -3 4, 0.5 6}; o = ones(k-1,1)*2.5; format /re 18,9;
"""
ATOMS = "s k c r w z m t o c r m 2 (c.>0) (m.<1) m[.,k] m[k,.] m[w,1:k] t[2:3,.] c[k] r[1:k] z[k] z[1:2] m[1,w]".split()
BINARY = "+ - .* * * ./ ~ | .> .== .and .*. < /= /".split()
UNARY = """({})' -({}) sumc({}) meanc({}) maxc({}) minindc({}) cumsumc({}) prodc({}) stdc({}) vec({}) vecr({}) rev({})
    abs({}) rows({}) cols({}) diag({}) trimr({},1,0) reshape({},3,k) reshape({},1,3) ({})^2 floor({}) sortc({},1)
    sumr({}) median({}) substute({},c.>0,7) selif({},w.>1) lag1({}) det({}) upmat({}) f({})""".split()


def expression(draw, depth):
    if not depth:
        return draw.choice(ATOMS)
    if draw.random() < 0.45:
        return draw.choice(UNARY).format(expression(draw, depth - 1))
    return f"({expression(draw, depth - 1)} {draw.choice(BINARY)} {expression(draw, draw.randrange(depth))})"


def statements(gauss, draw, count):
    """Those that GAUSS accepts, and whose values are finite."""
    gauss.run(START + "fn f(x) = x.*x - 1;")
    made = []
    while len(made) < count:
        text = f"x = {expression(draw, draw.randrange(1, 4))};"
        try:
            if gauss.run(f"{text} print isinfnanmiss(x) or maxc(maxc(abs(x))) > 1e6;").split()[-1].startswith("0"):
                made.append(f"{text} print rows(x) cols(x) x;")
        except GaussError:
            continue
    return made


@pytest.mark.parametrize("seed", range(2))
def test_expressions(gauss, agreeing, seed):
    agreeing(START + "fn f(x) = x.*x - 1;\n" + "\n".join(statements(gauss, random.Random(seed), 60)))
