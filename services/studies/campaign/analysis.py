"""Compares a campaign's treatments, and gives the document of `compare --json`."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from config.site import Site
from daq.errors import InputError, unknown
from models.statistics.comparison import Comparison, Contrast
from models.statistics.design import Design, DesignError
from models.statistics.power import nights_needed
from models.statistics.regression import anova
from services.analysis.options import data_path
from services.analysis.recording import Progress
from services.storage.folder import DataFolder
from services.studies.campaign import table
from services.studies.campaign.doubts import doubts
from services.studies.campaign.nights import nights_of
from services.studies.campaign.observations import Sample, sample_of
from services.studies.campaign.question import Question
from services.wording import difference_unit


def is_site_file(path: Path) -> bool:
    """Whether a path names a site file, and not a table."""
    return path.suffix.lower() == ".toml"


def compare_source(
    source: Site | Path | table.NightTable,
    runs: Sequence[str],
    data: Path | None,
    question: Question,
    progress: Progress = lambda *_: None,
) -> dict[str, Any]:
    """As `compare`, for a site's runs, a table's file or a table."""
    if isinstance(source, Site):
        folder = DataFolder(data_path(source, data))
        return compare(*nights_of(source, folder, runs, question, progress))
    if runs or data or question.per:
        raise InputError("runs, --data and --per go with a site file, and not with a table.")
    return compare(table.read_table(source) if isinstance(source, Path) else source, question)


def compare(nights: table.NightTable, question: Question) -> dict[str, Any]:
    """The means, differences, analysis of variance and warnings.

    With a control, every value is the response less the control's.
    """
    sample = sample_of(nights, question)
    factors = sample.observations.factors
    first = next(iter(factors))
    _check_levels(sample, question)
    try:
        design = Design(sample.observations)
        comparison = Comparison(design, 1 - question.confidence, question.errors)
    except DesignError as error:
        raise InputError("\n".join([f"{nights.source}: {error}", *sample.notes])) from None
    against_control = comparison.means(first, together=True) if sample.control else []
    differences = [
        difference
        for name, factor in factors.items()
        for difference in comparison.differences(
            name, question.baseline if question.baseline in factor.levels else None
        )
    ]

    def described(contrast: Contrast) -> dict[str, Any]:
        return _difference(comparison, contrast, sample, question)

    unit = nights.units.get(sample.response, "")
    kinds = ["unequal"] * comparison.is_unequal + ["serial"] * comparison.is_serial
    listed = [described(difference) for difference in differences or against_control]
    return {
        "response": sample.response,
        "unit": difference_unit(unit) if sample.control else unit,
        "period": sample.period,
        "n": design.size,
        "control": sample.control,
        "blocks": [name for name in sample.observations.blocks if (name,) in design.terms],
        "covariates": [name for name in sample.observations.covariates if (name,) in design.terms],
        "errors": " and ".join(kinds) or "classical",
        "correlation": comparison.correlation if comparison.is_serial else None,
        "confidence": question.confidence,
        "power": question.power,
        "significant": any(difference["significant"] for difference in listed),
        "means": [_mean(comparison, mean) for name in factors for mean in comparison.means(name)],
        "differences": listed,
        "against_control": list(map(described, against_control)),
        "anova": [row._asdict() for row in anova(design.terms, sample.observations.response)],
        "warnings": [*sample.notes, *doubts(nights, sample, comparison, question)],
        "units": {name: unit for name, unit in nights.units.items() if unit},
        "nights": _rows(nights, sample),
        "observations": _observations(sample, comparison),
    }


def _check_levels(sample: Sample, question: Question) -> None:
    factors = sample.observations.factors
    levels = [level for factor in factors.values() for level in factor.levels]
    for name, factor in factors.items():
        if len(factor.levels) < 2 and (len(factors) > 1 or not sample.control):
            problem = f"the only {name} is {factor.levels[0]!r}. It needs another, or a --control."
            raise InputError("\n".join([problem, *sample.notes]))
    if question.baseline is not None and question.baseline not in levels:
        raise InputError(unknown("treatment", question.baseline, levels))


def _interval(contrast: Contrast) -> dict[str, float]:
    margin = contrast.margin
    return {
        "value": contrast.value,
        "low": contrast.value - margin,
        "high": contrast.value + margin,
        "standard_error": contrast.standard_error,
        "df": contrast.freedom,
    }


def _mean(comparison: Comparison, mean: Contrast) -> dict[str, Any]:
    observations = comparison.design.observations
    factor = observations.factors[mean.factor]
    values = observations.response[factor.codes == factor.levels.index(mean.level)]
    return {
        "factor": mean.factor,
        "treatment": mean.level,
        "n": len(values),
        "raw_mean": float(values.mean()),
        "raw_sd": float(values.std(ddof=1)) if len(values) > 1 else None,
        **_interval(mean),
    }


def _difference(
    comparison: Comparison, contrast: Contrast, sample: Sample, question: Question
) -> dict[str, Any]:
    factor = sample.observations.factors[contrast.factor]
    sought = abs(question.difference or contrast.value)
    needed = nights_needed(comparison, contrast, sought, question.power)
    have = dict(zip(factor.levels, factor.counts.tolist(), strict=True))
    levels = [level for level in (contrast.level, contrast.against) if level is not None]
    return {
        "factor": contrast.factor,
        "treatment": contrast.level,
        "against": contrast.against or sample.control,
        **_interval(contrast),
        "p": contrast.p_value,
        "adjustment": contrast.family.method,
        "significant": contrast.is_significant,
        "needed": {
            "difference": sought,
            "is_stated": question.difference is not None,
            "each": needed,
            "more": needed and {level: max(needed - have[level], 0) for level in levels},
        },
    }


def _rows(nights: table.NightTable, sample: Sample) -> list[dict[str, Any]]:
    """The table as it was given, with the reason for each row that was left out."""
    columns: dict[str, list[Any]] = {}
    observations = sample.observations
    numeric = {sample.response, sample.control, *sample.weather, *observations.covariates}
    for name, cells in nights.columns.items():
        is_number = name in numeric or all(isinstance(cell, float) for cell in cells)
        if is_number and name not in observations.factors:
            numbers = nights.numbers(name) if name in numeric else np.array(cells)
            columns[name] = [x if math.isfinite(x) else None for x in numbers.tolist()]
        else:
            columns[name] = nights.labels(name)
    columns[nights.find(table.LEFT_OUT) or table.LEFT_OUT] = sample.left_out
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def _observations(sample: Sample, comparison: Comparison) -> list[dict[str, Any]]:
    """Each value that was compared, and the same with the blocks and the covariates taken out."""
    design, fit = comparison.design, comparison.plain
    factors, response = design.observations.factors, design.observations.response
    is_nuisance = [term[0] not in factors for term, own in design.terms.items() for _ in own.T]
    adjusted = response - design.columns[:, 1:] @ (fit.coefficients[1:] * is_nuisance)
    return [
        {
            "name": name,
            "treatments": {
                key: factor.levels[factor.codes[row]] for key, factor in factors.items()
            },
            "covariates": {key: float(x[row]) for key, x in design.observations.covariates.items()},
            "value": float(response[row]),
            "adjusted": float(adjusted[row]),
            "residual": float(fit.residuals[row]),
        }
        for row, name in enumerate(sample.names)
    ]
