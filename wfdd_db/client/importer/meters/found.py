"""The meters that an import meets, and what is known of each before its settings are settled."""

from dataclasses import dataclass, field

from wfdd_db.client.errors import UserError
from wfdd_db.client.importer.mapping import Settings
from wfdd_db.client.importer.meters.evidence import Evidence
from wfdd_db.client.importer.reading.origins import Origin
from wfdd_db.client.importer.reading.reader import Series, TableReader

LONGEST_NAME = 200


@dataclass(eq=False)
class FoundMeter:
    origin: Origin  # in the first table that has it
    reader: TableReader  # of that table
    readers: set[TableReader] = field(default_factory=set)  # of all that have it
    stated_unit: str | None = None  # by the files, whatever --unit says
    evidence: Evidence = field(default_factory=Evidence)
    settings: Settings = field(default_factory=dict)  # once they are settled

    def __post_init__(self) -> None:
        self.name, self.given, self.stored = self.origin.meter, dict(self.origin.given), self.origin.stored
        if len(self.name) > LONGEST_NAME:
            raise UserError(
                f'The meter name "{self.name[:40]}..." is over {LONGEST_NAME} characters.',
                "Shorten it. Or name the meter with --meter.",
            )

    @property
    def known(self) -> bool:
        """The database has it already, and an import never changes its settings."""
        return bool(self.stored)

    @property
    def is_named_by_file(self) -> bool:
        return not self.origin.row_name and self.origin.column.name == self.reader.layout.table.name

    @property
    def lacks_unit(self) -> bool:
        is_gauge = (self.stored | self.given).get("kind") == "gauge"
        return not (self.given.get("unit") or self.stated_unit or self.stored.get("unit") or is_gauge)

    def observe(self, series: Series, reader: TableReader, keeps_all: bool) -> None:
        self.readers.add(reader)
        self.stated_unit = self.stated_unit or series.unit
        if series.unit not in (None, self.stated_unit):
            raise UserError(
                f'"{self.name}" is in {self.stated_unit} in one file or sheet, and in {series.unit} in another.',
                "Export both in one unit, or import them one at a time under different names.",
            )
        self.evidence.observe(series.time, series.value, keeps_all)
