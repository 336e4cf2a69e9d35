"""LEMS's random(x), as plain arithmetic that every solver and every export repeats exactly.

Each call has a state of its own, which the generator of Park and Miller advances after each use
(multiplier 48271). Its products are whole numbers that a double holds exactly.
"""

import re
from collections.abc import Callable

import sympy
from sympy import Expr, Symbol

MODULUS, MULTIPLIER = 2**31 - 1, 48271
SEED = "random_seed_"  # Parameters that start so take a whole number from 1 to MODULUS - 1.
_CALL = re.compile(r"\brandom\s*\(")


def with_draws(text: str, new_name: Callable[[], str]) -> str:
    """The formula with a new name, for a share between 0 and 1, times the x of each random(x)."""
    while call := _CALL.search(text):
        depth, end = 1, call.end()
        while depth and end < len(text):
            depth += {"(": 1, ")": -1}.get(text[end], 0)
            end += 1
        text = f"{text[: call.start()]}({new_name()} * ({text[call.end() : end]}){text[end:]}"
    return text


def share(state: str) -> Expr:
    return Symbol(state) / MODULUS


def advanced(state: str) -> Expr:
    product = MULTIPLIER * Symbol(state)
    return product - MODULUS * sympy.floor(product / MODULUS)
