"""The keys by which a study names a table of records, and settles what it leaves open."""

from dataclasses import replace

from maintlib.records.failures import histories_from, lives_from
from maintlib.records.layouts import FailureTable, MeaningKeys
from maintlib.records.lifetimes import Histories, Lifetimes
from maintlib.records.tables import RecordKeys
from maintlib.records.vocabulary import is_failure_header, is_wear_header
from maintlib.records.wear import WearRecords, wear_records
from maintlib.studies.schema import Context


class DataKeys(RecordKeys):
    def wear_records(self, context: Context) -> WearRecords:
        records = wear_records(self.table(context.folder, is_wear_header))
        context.register(records.source)
        return records


class FailureKeys(MeaningKeys):
    """Failure records in a file."""

    def records(self, context: Context, all_running: bool = False) -> Lifetimes:
        table = self.table(context.folder, is_failure_header)
        records = lives_from(FailureTable(table, self, all_running))
        source = records.source
        if all_running:
            # A clear list of ages says nothing for the life, so it passes no check of the evidence.
            summary = source.summary.removeprefix(f"{source.name} ").removesuffix(".")
            source = replace(source, summary="", notes=(*source.notes, summary))
        context.register(source)
        return records

    def histories(self, context: Context) -> Histories:
        table = self.table(context.folder, is_failure_header)
        histories = histories_from(FailureTable(table, self, repaired=True))
        context.register(histories.source)
        return histories
