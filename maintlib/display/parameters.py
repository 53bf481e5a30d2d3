"""A notebook's parameters, gathered into a study."""

import ast
from typing import Any

from maintlib._errors import InputError
from maintlib.studies.catalogue import schema_of


def study_from(variables: dict[str, Any], model: str) -> dict[str, Any]:
    """Gather a notebook's variables, ``globals()``, into a study of `model`.

    Papermill adds its values in a cell of their own. If they include `model` they are a whole study,
    and the notebook's example takes no part. Otherwise they change that example key by key.
    """
    if variables.get("model") != model:
        raise InputError(f"this notebook solves model '{model}', not '{variables.get('model')}'")
    names = [name for name in schema_of(model).model_fields if name in variables]
    for cell in variables.get("In", []):
        if cell.startswith("# Parameters\n"):
            statements = [line for line in ast.parse(cell).body if isinstance(line, ast.Assign)]
            injected = [ast.unparse(statement.targets[0]) for statement in statements]
            names = injected if "model" in injected else names + injected
    return {name: variables[name] for name in names}
