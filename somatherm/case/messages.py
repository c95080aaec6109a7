"""Pydantic's errors, put into one plain message that names the key and the fix."""

from pydantic import ValidationError

_PLAIN = {
    "missing": "is missing; add it",
    "dict_type": "must be a table",
    "model_type": "must be a table",
    "tuple_type": "must be a list in square brackets",
    "string_type": "must be text in quotes",
}


def explain(error: ValidationError) -> str:
    """The first problem. Later ones often follow from it."""
    first = error.errors()[0]
    key = ".".join(str(part) for part in first["loc"])
    if first["type"] in _PLAIN:
        return f"{key} {_PLAIN[first['type']]}"
    message = first["msg"].removeprefix("Value error, ")
    if first["type"] != "value_error":
        message = f"{message[0].lower()}{message[1:]}, not {first['input']!r}"
    return f"{key}: {message}" if key else message
