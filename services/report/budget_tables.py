"""A rig's uncertainty budgets, and the parameters that matter in them."""

from collections.abc import Iterator, Sequence

from config.values import write_parameter
from models.evaluation.budget import (
    COVERAGE,
    MODEL,
    REFERENCE,
    WEATHER,
    Budget,
    Contribution,
    spread_of,
)
from models.uncertainty.pairing import RATIO
from services.plots.table import Cell, Column, Estimate, Rounded, Table, in_prose
from services.report.document import Exhibit
from services.report.findings import RigFindings
from services.wording import counted, difference_unit, unit_text

# A source matters if it has this share of a result's variance.
_MATTERS = 0.01
_FIGURE_BUDGETS, _TARGET_BUDGETS, _LEAST_ROWS = 3, 2, 5
_LONGEST_VALUE = 22  # characters
METHOD = (
    "Each sensor and parameter is moved up and down by its uncertainty, and the whole run is "
    "worked out again. This gives its sensitivity c, in the result's unit for each of its own, and "
    "its contribution |c|u. Its standard uncertainty u is half of its 95% limit. The contributions "
    "add in quadrature, as in the GUM (JCGM 100:2008). Errors are taken as independent, and as "
    "constant through the run, so they do not average out. The largest possible effect of weather "
    "that is not measured counts as a 95% limit. For an expected value, a contribution is the root "
    "mean square over the judged samples."
)


def budget_tables(rig: RigFindings) -> Iterator[Exhibit]:
    """The budgets of the main figures, and of the first targets' expected values."""
    for name, budget in _main_budgets(rig).items():
        figure = rig.declared[name]
        yield _budget_table(
            rig, f"{name} budget", figure.label, figure.unit, budget.times(rig.scale(name))
        )
    budgets = rig.breakdown.expected_budgets()
    for role in list(budgets)[:_TARGET_BUDGETS]:
        what = f"expected {rig.quantity(role)} at its sensor"
        yield _budget_table(rig, f"{role} budget", what, rig.unit(role), budgets[role])


def parameters_table(rig: RigFindings) -> Iterator[Exhibit]:
    """The parameters that were fitted, or stated in the site file, or that matter in a budget."""
    model, usual, felt = rig.breakdown.rig, rig.spec.defaults.parameters, _felt(rig)
    setup, unused = model.setup, model.unused()
    felt |= {name for name in model.usually_fitted if setup.parameters.get(name)}
    shown: dict[str, list[Sequence[Cell]]] = {"fit": [], "site file": [], "preset": []}
    rows = []
    for name, value in setup.parameters.items():
        declared, stated = model.parameters[name], setup.stated.get(name, value)
        is_usual = value == usual.get(name) or name not in rig.spec.setup.parameters
        source = "fit" if name in setup.fitted else "preset" if is_usual else "site file"
        if isinstance(value, tuple):
            whole: Cell = write_parameter(declared._replace(unit=""), value)
            short = whole if len(str(whole)) <= _LONGEST_VALUE else counted(len(value), "row")
        else:
            spread = spread_of(model, name)
            whole = short = Estimate(value, spread) if spread else value
        before = stated if source == "fit" and not isinstance(stated, tuple) else ""
        rest = unit_text(declared.unit), source, *[before] * bool(setup.fitted)
        rows.append((name, whole, *rest, declared.help))
        if name in felt or (source != "preset" and name not in unused):
            shown[source].append((name, short, *rest))
    names = "parameter", "value", "unit", "from", *["before the fit"] * bool(setup.fitted)
    columns = [Column(name, form="g") for name in names]
    note = (
        "Each ± is a 95% limit. A preset's value is listed only if it is usually fitted, or gives "
        f"{_MATTERS:.0%} or more of the variance that sensors and parameters cause in a result. "
        f"The CSV file has all {len(rows)} parameters, and explains them."
    )
    kept = [row for some in shown.values() for row in some]
    table = Table(columns, kept, rig.caption("the parameters that matter."), note)
    if kept:
        yield Exhibit(f"{rig.name} parameters", table, Table([*columns, Column("meaning")], rows))


def _felt(rig: RigFindings) -> set[str]:
    """The sources that matter in any budget, apart from the weather and the model's own error."""
    felt = set()
    for budgets in (rig.breakdown.figure_budgets(), rig.breakdown.expected_budgets()):
        for value, contributions in budgets.values():
            stated = [each for each in contributions if each.source not in (WEATHER, MODEL)]
            felt |= {name for name, x in Budget(value, stated).shares().items() if x >= _MATTERS}
    return felt


def _main_budgets(rig: RigFindings) -> dict[str, Budget]:
    """The first few, and that of a pair's ratio. One that repeats another's shares is left out."""
    chosen: dict[str, Budget] = {}
    for name, budget in rig.breakdown.figure_budgets().items():
        is_new = not any(_are_alike(budget, other) for other in chosen.values())
        if name in rig.figures and (name == RATIO or (is_new and len(chosen) < _FIGURE_BUDGETS)):
            chosen[name] = budget
    return chosen


def _are_alike(one: Budget, other: Budget) -> bool:
    a, b = one.shares(), other.shares()
    return all(abs(a.get(name, 0) - b.get(name, 0)) < 5 * _MATTERS for name in a.keys() | b.keys())


def _budget_table(rig: RigFindings, name: str, what: str, unit: str, budget: Budget) -> Exhibit:
    expanded = budget.uncertainty

    def row(label: str, limit: float, known: Sequence[Cell] = ("",) * 4) -> list[Cell]:
        return [label, *known, _two_digits(limit / COVERAGE), 100 * (limit / expanded) ** 2]

    def row_of(each: Contribution) -> list[Cell]:
        (label, own_unit), standard = _described(rig, each.source), each.uncertainty / COVERAGE
        if not standard > 0:
            return row(label, abs(each.shift))
        known = Rounded(each.value, standard), _two_digits(standard), unit_text(own_unit)
        return row(label, abs(each.shift), (*known, _two_digits(each.shift / each.uncertainty)))

    count = max(sum(share >= _MATTERS for share in budget.shares().values()), _LEAST_ROWS)
    count += len(budget.contributions) == count + 1
    every, small = list(map(row_of, budget.contributions)), budget.contributions[count:]
    rest = (
        [row(counted(len(small), "smaller source"), Budget(0, small).uncertainty)] if small else []
    )
    sums: list[list[Cell]] = [
        row("combined standard uncertainty", expanded),
        [f"expanded uncertainty, k = {COVERAGE:g}", *[""] * 4, _two_digits(expanded), ""],
    ]
    columns = [*map(Column, ("source", "value", "u", "unit", "c"))]
    columns += Column("|c|u", difference_unit(unit)), Column("share", "%", ".1f")
    result = in_prose(Estimate(budget.value, expanded), unit)
    caption = rig.caption(f"uncertainty budget, {what} = {result}.")
    shown = Table(columns, [*every[:count], *rest, *sums], caption, totals=len(sums))
    return Exhibit(f"{rig.name} {name}", shown, Table(columns, every + sums))


def _two_digits(value: float) -> Rounded:
    return Rounded(value, abs(value))


def _described(rig: RigFindings, source: str) -> tuple[str, str]:
    """A source in words, and its unit."""
    name = source.removeprefix(REFERENCE)
    spec = rig.spec.reference if name != source and rig.spec.reference else rig.spec
    whose = f" of {spec.name}" * (spec is not rig.spec)
    if name in spec.channels:
        sensors = "sensor" if len(spec.channels[name]) == 1 else "sensors"
        return f"{sensors} {', '.join(spec.channels[name])}", rig.unit(name)
    if name in spec.setup.constants:
        return f"assumed {name}{whose}", rig.unit(name)
    if name in spec.type.parameters:
        fitted = " (fitted)" * (name in spec.setup.fitted)
        return f"{name}{whose}{fitted}", spec.type.parameters[name].unit
    return source, ""
