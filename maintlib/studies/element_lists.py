"""A study's `elements` read from a table, one element to a row."""

import difflib
from typing import Any, get_args

from maintlib._errors import InputError
from maintlib.studies.base import Context, Schema, Study, checked_by
from maintlib.studies.data_keys import FileKeys
from maintlib.studies.files import with_settings
from maintlib.studies.keyed_rows import distinct_keys, key_of, keyed_rows

_MOST_ROWS = 10_000


def read_elements(given: Any, study: type[Study], context: Context) -> list[dict[str, Any]]:
    schema: type[Schema] = get_args(study.model_fields["elements"].annotation)[0]
    known = list(schema.model_fields)
    file = checked_by(FileKeys, given if isinstance(given, dict) else {"data": given}, "elements: ")
    table = file.table(context, recognise=lambda title: key_of(title).partition(".")[0] in known)
    if len(table.rows) > _MOST_ROWS:
        raise InputError(f"{table.name} lists more than the limit of {_MOST_ROWS:,} elements")
    keys, absent = {}, set(known) - set(map(key_of, table.header))
    for column, title in enumerate(table.header):
        key = key_of(title)
        if key.partition(".")[0] in known:
            keys[column] = key
        elif near := difflib.get_close_matches(key, absent, 1, 0.8):
            raise InputError(f"{table.name}: unknown column '{title}'; did you mean '{near[0]}'?")
    columns, elements = distinct_keys(table, keys), []
    for row in keyed_rows(table, columns):
        if row.fault:
            raise InputError(row.fault)
        elements.append(with_settings({}, row.values))
        checked_by(schema, elements[-1], f"{table.name}, row {row.number}: ")
    context.register(table.source(columns))
    return elements
