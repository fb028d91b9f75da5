"""An upload's place among those that are being read."""

from contextlib import nullcontext
from threading import Event
from unittest.mock import MagicMock

from tests.support import wait_for
from wfdd_db.client.importer.mapping import Mapping
from wfdd_db.client.printing.terminal import progress
from wfdd_db.client.web import uploads


def test_discarded_uploads_free_their_places(monkeypatch):
    reading = set()

    def endless(path, *_):
        reading.add(path)
        with progress() as report:
            while not Event().wait(0.01):
                report("Opening", 0, 1)

    monkeypatch.setattr(uploads, "unpacked", endless)
    three = [uploads.Upload("slow.xlsx", uploads.Choices(Mapping(), True, None, None)) for _ in range(3)]
    for count, upload in enumerate(three, start=1):
        upload.start("checking", lambda: nullcontext(MagicMock(**{"transaction.return_value": nullcontext()})))
        wait_for(lambda count=count: len(reading) == min(count, 2))
    three[0].discard()
    wait_for(lambda: len(reading) == 3)
    assert [upload.is_busy for upload in three[1:]] == [True, True]
    for upload in three:
        upload.discard()
