"""The check `units`: do a study and its files agree on the unit of time?"""

from maintlib.studies.schema import Context, Study
from maintlib.studies.units import standard_unit


def check_units(study: Study, context: Context) -> None:
    """Enter the check, if the unit is stated more than once: by the study, or by a file."""
    stated = [(source.name, source.time_unit) for source in context.sources if source.time_unit]
    if stated and study.time_unit:
        if standard_unit(study.time_unit):
            stated.append(("the study", study.time_unit))
        else:
            file, unit = stated[0]
            context.notes.append(f"{file} is in {unit}, which the study calls '{study.time_unit}'.")
    first_statements: dict[str | None, str] = {}
    for place, unit in stated:
        first_statements.setdefault(standard_unit(unit), f"{place} is in {unit}")
    if len(first_statements) > 1:
        conflict = ", but ".join(first_statements.values())
        finding = f"The units of time differ, and nothing is converted: {conflict}."
        remedy = "Give every time in one unit, and correct `time_unit` or the header."
        context.check("units", False, finding, remedy)
    elif len(stated) > 1:
        _, unit = stated[0]
        context.check("units", True, f"Every time is in {unit}.")
