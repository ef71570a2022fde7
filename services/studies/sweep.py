"""A rig's steady states or yields for every combination of some values, and what matters."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import product
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from config.steady import Values, laid_over, read_values
from daq.errors import InputError, unknown
from models.parameters import Value, as_value
from models.rig import Rig, Setup
from services.analysis.solve import significant, solve_document
from services.studies import sensitivity
from services.studies.subject import Subject, uncertain_parameters
from services.studies.sweep_axes import Axis, read_axes
from services.studies.sweep_pool import mapped

if TYPE_CHECKING:
    from simulator.year import Year

Progress = Callable[[str, float], None]
SOBOL, MORRIS = "sobol", "morris"
_PATHS, _LONG = 12, 50


class Case(NamedTuple):
    """One run: the values as a user would give them, and then `moves` of some parameters."""

    values: Mapping[str, object]
    moves: Mapping[str, Value] = {}


class Outcome(NamedTuple):
    """A run's outputs with their units and its notes, or else why it has none."""

    outputs: Mapping[str, float | None] = {}
    units: Mapping[str, str] = {}
    notes: Sequence[str] = ()
    error: str | None = None


@dataclass(frozen=True)
class Solver:
    """Runs a subject's cases: to a steady state, or else through a `year`."""

    subject: Subject
    year: "Year | None" = None
    keep_going: bool = False

    def read(self, values: Mapping[str, object]) -> Values:
        """Checks `values`, and raises `InputError` for a wrong one."""
        if self.year is None:
            return read_values(self.subject.preset, values)
        from services.studies.in_service import read_service_values

        return read_service_values(self.subject, values)

    def rig(self, values: Mapping[str, object]) -> Rig:
        """The rig that a case with these values is about."""
        if self.year is not None:
            from services.studies.in_service import InService

            return InService(self.subject, self.year, values, {}).rig
        preset, (roles, parameters) = self.subject.preset, self.read(values)
        spreads = {name: x for name, x in self.subject.setup.spreads.items() if name not in values}
        return preset.type(
            Setup(parameters, constants=laid_over(preset.reference, roles), spreads=spreads)
        )

    def __call__(self, case: Case) -> Outcome:
        try:
            return self._steady(case) if self.year is None else self._yield(case, self.year)
        except InputError as error:
            if self.keep_going:
                return Outcome(error=str(error))
            where = " ".join(f"{name}={value}" for name, value in case.values.items())
            raise _RowError(f"with {where}: {error}" if where else str(error)) from None

    def _steady(self, case: Case) -> Outcome:
        preset, values = self.subject.preset, case.values
        if case.moves:
            roles, parameters = self.read(values)
            preset, values = replace(preset, parameters={**parameters, **case.moves}), roles
        outputs = solve_document(preset, values)
        return Outcome(outputs, {name: self.subject.unit_of(name) for name in outputs})

    def _yield(self, case: Case, year: "Year") -> Outcome:
        from services.studies.annual import find_yield

        found = find_yield(self.subject, year, case.values, moves=case.moves)
        units = {name: quantity.unit for name, quantity in found.quantities.items()}
        return Outcome(found.totals(), units, found.notes)


class _RowError(InputError):
    """One combination of values cannot be solved."""


@dataclass
class Sweep:
    """The rows of a sweep. Each holds its `inputs`, then its `outputs`, under their names.

    `varied` names the inputs that differ from row to row. `ranking` is by `method`, for `output`,
    which is also the one to plot.
    """

    rows: list[dict[str, Any]]
    inputs: list[str]
    varied: list[str]
    outputs: list[str]
    units: dict[str, str]
    notes: list[str]
    output: str
    method: str | None = None
    ranking: list[dict[str, Any]] = field(default_factory=list)

    def document(self) -> dict[str, Any]:
        """What `sweep --json` prints."""
        ranking = {"method": self.method, "output": self.output, "inputs": self.ranking}
        return {"rows": self.rows, "units": self.units} | (
            {"ranking": ranking} if self.method else {}
        )


def run_sweep(
    solver: Solver,
    given: Mapping[str, object],
    *,
    rank: bool = False,
    output: str | None = None,
    jobs: int | None = None,
    progress: Progress = lambda stage, share: None,
) -> Sweep:
    """Solves every combination of the `given` values. The last name changes fastest.

    With `rank`, the names that have several values are ranked by their Sobol' indices. If none has,
    the uncertain parameters are ranked by Morris's method, and the rows are its runs.
    """
    axes = read_axes(solver.subject, given, solver.read)
    varied = [axis for axis in axes if len(axis.written) > 1]
    if rank and not varied:
        return _screen(solver, axes, output, jobs, progress)
    names = [axis.name for axis in axes]
    cases = [Case(dict(zip(names, x, strict=True))) for x in product(*(a.written for a in axes))]
    inputs = [dict(zip(names, x, strict=True)) for x in product(*(a.shown for a in axes))]
    if output is not None and len(cases) > _LONG:  # a misspelling should not cost the whole sweep
        tried = [replace(solver, keep_going=True)(case) for case in (cases[0], cases[-1])]
        if not any(outcome.error for outcome in tried):
            _tabulate(solver, [inputs[0], inputs[-1]], tried, [], output)
    try:
        outcomes = mapped(solver, cases, lambda share: progress("sweep", share), jobs)
    except _RowError as error:
        advice = " To leave such rows empty, use --keep-going." * bool(varied)
        raise InputError(f"{error}{advice}") from None
    sweep = _tabulate(solver, inputs, outcomes, [axis.name for axis in varied], output)
    if rank:
        _rank_grid(sweep, varied)
    return sweep


def _tabulate(
    solver: Solver,
    inputs: Sequence[Mapping[str, Any]],
    outcomes: Sequence[Outcome],
    varied: list[str],
    output: str | None,
) -> Sweep:
    failed = [outcome.error for outcome in outcomes if outcome.error]
    if len(failed) == len(outcomes):
        raise InputError(failed[0])
    units = {name: unit for outcome in outcomes for name, unit in outcome.units.items()}
    notes = list(dict.fromkeys(note for outcome in outcomes for note in outcome.notes))
    if failed:
        notes.append(f"{len(failed)} of {len(outcomes)} rows are empty. The first: {failed[0]}")
    # An input such as loss_coefficient may be an output too. Where they differ, both are kept.
    pairs = list(zip(inputs, outcomes, strict=True))
    named = {
        name: f"{name}_given"
        if name in units and not all(_agree(row[name], x.outputs.get(name)) for row, x in pairs)
        else name
        for name in inputs[0]
    }
    rows = [
        {named[name]: value for name, value in row.items()}
        | {name: outcome.outputs.get(name) for name in units}
        | ({"error": outcome.error} if failed else {})
        for row, outcome in pairs
    ]
    if output is not None and output not in units:
        raise InputError(unknown("output", output, units))
    outputs = [name for name in units if name not in named.values()]
    figures = solver.subject.preset.type.figures if solver.year is None else ()
    return Sweep(
        rows,
        list(named.values()),
        [named[name] for name in varied],
        outputs,
        {shown: solver.subject.unit_of(name, is_input=True) for name, shown in named.items()}
        | units,
        notes,
        output or next((name for name in figures if name in outputs), (outputs or [*units])[0]),
    )


def _agree(given: object, solved: float | None) -> bool:
    return isinstance(given, int | float) and significant(given, 8) == solved


def _column(sweep: Sweep) -> Any:
    return np.array([row[sweep.output] for row in sweep.rows], dtype=float)


def _rank_grid(sweep: Sweep, varied: Sequence[Axis]) -> None:
    grid = _column(sweep).reshape([len(axis.shown) for axis in varied])
    if missing := int(np.isnan(grid).sum()):
        raise InputError(
            f"{sweep.output} has no value in {missing} rows, and a ranking needs them all. Narrow "
            "the ranges, or choose another --output."
        )
    ranking = [
        {"name": axis.name, "from": axis.shown[0], "to": axis.shown[-1]}
        | {key: round(share, 6) for key, share in indices._asdict().items()}
        for axis, indices in zip(varied, sensitivity.sobol_indices(grid), strict=True)
    ]
    sweep.method, sweep.ranking = SOBOL, _largest_first(ranking, "total")


def _screen(
    solver: Solver, axes: Sequence[Axis], output: str | None, jobs: int | None, progress: Progress
) -> Sweep:
    values = {axis.name: axis.written[0] for axis in axes}
    fixed = {axis.name: axis.shown[0] for axis in axes}
    _tabulate(solver, [fixed], [solver(Case(values))], [], output)  # tells of a mistake at once
    ranges = uncertain_parameters(solver.rig(values))
    if not ranges:
        raise InputError("no parameter of this rig has an uncertainty. Give ranges to rank.")
    points = sensitivity.morris_paths(len(ranges), _PATHS)
    moves = [
        {name: _between(*ranges[name], share) for name, share in zip(ranges, point, strict=True)}
        for point in points.reshape(-1, len(ranges))
    ]
    cases, lenient = [Case(values, move) for move in moves], replace(solver, keep_going=True)
    outcomes = mapped(lenient, cases, lambda share: progress("ranking", share), jobs)
    sweep = _tabulate(solver, [fixed | move for move in moves], outcomes, list(ranges), output)
    effects = sensitivity.morris_effects(points, _column(sweep).reshape(points.shape[:2]))
    ranking = [
        {"name": name, "from": _between(*ends, 0.0), "to": _between(*ends, 1.0)}
        | {key: significant(size, 4) for key, size in own._asdict().items()}
        for (name, ends), own in zip(ranges.items(), effects, strict=True)
    ]
    sweep.method, sweep.ranking = MORRIS, _largest_first(ranking, "mu_star")
    return sweep


def _between(low: Value, high: Value, share: float) -> Value:
    exact = np.array(low) + share * (np.array(high) - np.array(low))
    return as_value(np.vectorize(lambda x: float(f"{x:.10g}"))(exact))


def _largest_first(ranking: list[dict[str, Any]], key: str) -> list[dict[str, Any]]:
    return sorted(ranking, key=lambda entry: -(entry[key] or 0.0))
