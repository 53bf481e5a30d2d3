"""The keys that name a file and settle what it leaves open."""

from os import PathLike, fspath
from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from maintlib.studies.base import Context, Schema

if TYPE_CHECKING:
    from maintlib.records.tables import Table
    from maintlib.records.wear_records import WearRecords


def _as_text(value: Any) -> Any:
    if isinstance(value, bool):
        return str(value).lower()
    return fspath(value) if isinstance(value, PathLike) else value


Text = Annotated[str, BeforeValidator(_as_text)]


class FileKeys(Schema):
    """A table in a file."""

    data: Text = Field(description="A CSV, TSV, text or xlsx file, or `example:NAME` for bundled data.")
    sheet: Text | None = Field(None, description="The sheet of a workbook, by name or by position from 1.")
    where: dict[Text, Text] | None = Field(None, description="Keep only the rows with these values in these columns.")
    decimal: Literal[".", ","] | None = Field(None, description="The decimal mark, where `1,234` could be either.")
    encoding: str | None = Field(None, description="The encoding of a text file, such as `cp866`.")

    def table(self, context: Context, **options: Any) -> "Table":
        from maintlib.records.tables import read_table

        keys = {key: getattr(self, key) for key in FileKeys.model_fields if key != "data"}
        return read_table(context.path(self.data), name=self.data, **keys, **options)


class DataKeys(FileKeys):
    """Records in a file."""

    columns: dict[str, Text | None] | None = Field(
        None, description="Which column is what, such as `{time: Hours run}`. `none` says that there is no such column."
    )
    date_order: Literal["day_first", "month_first", "dmy", "mdy"] | None = Field(
        None, description="How to read a date such as `01/02/2024`."
    )

    def wear_records(self, context: Context) -> "WearRecords":
        from maintlib.records.wear_records import is_wear_header, wear_records

        table = self.table(context, recognise=is_wear_header, columns=self.columns)
        records = wear_records(table, self.columns, self.date_order)
        context.register(records.source)
        return records
