"""The `solve` command."""

from services.analysis.solve import solve_document
from services.cli.options import AsJson, Assignments, PresetOrSite, Rig, read_assignments
from services.cli.output import print_json, warn


def solve(
    source: PresetOrSite, values: Assignments = None, rig: Rig = None, as_json: AsJson = False
) -> None:
    """Find a rig's steady state for given roles and parameters."""
    from services.studies.subject import open_subject

    subject = open_subject(source, rig)
    warn(subject.notes)
    outputs = solve_document(subject.preset, read_assignments(values))
    if as_json:
        print_json(outputs)
        return
    for name, value in outputs.items():
        print(f"{name:<22}{value:>10.4g} {subject.unit_of(name)}".rstrip())
