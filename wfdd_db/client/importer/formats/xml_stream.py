"""Reading XML a piece at a time, with entities refused."""

from collections.abc import Iterator
from typing import IO
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import iterparse

from wfdd_db.client.errors import UserError
from wfdd_db.client.importer.formats.table import DEEPEST


def elements(file: IO[bytes], label: str, wanted: set[str]) -> Iterator[Element]:
    """Each element with one of these tags, once it is whole. All else is dropped as it ends."""
    ancestors: list[Element] = []
    wanted_open = 0
    try:
        for event, element in iterparse(file, ("start", "end")):
            if event == "start":
                element.tag = element.tag.rpartition("}")[2]  # exports differ in their namespaces
                wanted_open += element.tag in wanted
                ancestors.append(element)
                if len(ancestors) > DEEPEST:
                    raise UserError(f"{label} is nested beyond the limit of {DEEPEST} levels.", "Export it again.")
                continue
            ancestors.pop()
            if element.tag in wanted:
                wanted_open -= 1
                yield element
            if ancestors and (element.tag in wanted or not wanted_open):
                ancestors[-1].remove(element)
    except DefusedXmlException as error:
        raise UserError(f"{label} declares XML entities, which are not read.", "Export it again, or as CSV.") from error
    except (ParseError, LookupError, ValueError) as error:  # the last two are for its encoding
        raise UserError(f"{label} is damaged XML: {error}", "Export or download it again.") from error
