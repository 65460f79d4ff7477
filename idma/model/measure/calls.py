"""The code by which a reader gets the total effect from their own table, `data`."""

from collections.abc import Callable, Sequence
from keyword import iskeyword

_TAKEN = "function", "next", "repeat", "NA", "NULL", "TRUE", "FALSE"  # by R


def total_calls(
    kind: str,
    *,
    outcome: str,
    exposure: str,
    covariates: Sequence[str] = (),
    visit: str | None = None,
    cluster: str | None = None,
    weight: str | None = None,
    categorical: Sequence[str] = (),
) -> dict[str, str]:
    """By language, from the names of columns. The estimates are exact, and the errors close.

    `cluster` is the subject, if there are several visits. For survival, a row of `data` holds from
    its `start` to its `stop`. statsmodels has no weighted Cox model, so then only R is given.
    """
    terms = [exposure, *covariates, *([visit] if visit and kind != "survival" else [])]

    def right_side(quoted: Callable[[str], str], factor: str) -> str:
        labels = [*categorical, visit]
        return " + ".join(f"{factor}({quoted(n)})" if n in labels else quoted(n) for n in terms)

    calls = {"R": _r(kind, _in_r(outcome), right_side(_in_r, "factor"), cluster, weight)}
    if kind == "survival" and weight:
        return calls
    in_python = _statsmodels(kind, outcome, right_side(_in_formula, "C"), cluster, weight)
    return {"statsmodels": in_python} | calls


def _statsmodels(
    kind: str, outcome: str, terms: str, cluster: str | None, weight: str | None
) -> str:
    lines = ["import statsmodels.api as sm", "import statsmodels.formula.api as smf"]
    groups = f"data[{cluster!r}].factorize()[0]"
    errors = f"cov_type='cluster', cov_kwds={{'groups': {groups}}}" if cluster else "cov_type='HC2'"
    formula = repr(f"{_in_formula(outcome)} ~ {terms}")
    if kind == "survival":
        # statsmodels counts a row as at risk at its start, and R only after it.
        model = f"phreg({f'stop ~ {terms}'!r}, data, status=data[{outcome!r}], "
        model, errors = model + "entry=data['start'] + 1e-9, ties='efron')", ""
    elif kind == "binary":
        weights = f", var_weights=data[{weight!r}]" if weight else ""
        model = f"glm({formula}, data, family=sm.families.Binomial(){weights})"
    else:
        model = (
            f"wls({formula}, data, weights=data[{weight!r}])" if weight else f"ols({formula}, data)"
        )
    return "\n".join([*lines[kind != "binary" :], f"fit = smf.{model}.fit({errors})"])


def _r(kind: str, outcome: str, terms: str, cluster: str | None, weight: str | None) -> str:
    data = "data" + (f", weights = {_in_r(weight)}" if weight else "")
    if kind == "survival":
        errors = f"cluster = {_in_r(cluster)}" if cluster else "id = seq_along(stop), robust = TRUE"
        return (
            f"survival::coxph(survival::Surv(start, stop, {outcome}) ~ {terms}, {data}, {errors})"
        )
    if kind == "binary":
        groups = f", cluster = data${_in_r(cluster)}" if cluster else ""
        return (
            f"fit <- glm({outcome} ~ {terms}, quasibinomial, {data})\n"
            f'lmtest::coeftest(fit, sandwich::vcovCL(fit, type = "HC2"{groups}))'
        )
    groups = f", clusters = {_in_r(cluster)}" if cluster else ""
    return f"estimatr::lm_robust({outcome} ~ {terms}, {data}{groups})"


def _in_formula(name: str) -> str:
    return name if _is_plain(name) else f"Q({name!r})"


def _in_r(name: str) -> str:
    return name if _is_plain(name) else "`" + name.replace("\\", "\\\\").replace("`", "\\`") + "`"


def _is_plain(name: str) -> bool:
    return name.isidentifier() and name[0] != "_" and not iskeyword(name) and name not in _TAKEN
