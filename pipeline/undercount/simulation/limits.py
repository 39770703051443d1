"""Checks of a simulation's arguments."""

from numbers import Integral, Real

from undercount.errors import InputError

MAX_SIZE = 10**9
MAX_REPLICATES = 100_000


def require_between(name: str, value: object, lowest: float, highest: float) -> None:
    if not (isinstance(value, Real) and lowest <= float(value) <= highest):
        raise InputError(f"{name} is {value!r}. Give a number from {lowest:,} to {highest:,}.")


def require_whole(name: str, value: object, lowest: int, highest: int) -> None:
    if not (isinstance(value, Integral) and lowest <= int(value) <= highest):
        raise InputError(
            f"{name} is {value!r}. Give a whole number from {lowest:,} to {highest:,}."
        )


def require_run(replicates: object, seed: object) -> None:
    require_whole("replicates", replicates, 10, MAX_REPLICATES)
    require_whole("seed", seed, 0, 2**63 - 1)
