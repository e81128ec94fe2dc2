"""The list of formats, and detecting a file's format from its first bytes, not its name.

To add one, write a module with a `read_x(source, mapping) -> Table`, and list it in FORMATS.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass
from pkgutil import resolve_name

from surveil.model.mapping import ColumnMapping
from surveil.readers.formats.decoding import utf8_start
from surveil.readers.formats.source import ZIP, Source, zip_names
from surveil.readers.formats.table import Table
from surveil.readers.problems import ReadError


@dataclass(frozen=True)
class FileFormat:
    name: str
    start: bytes
    """A pattern for the file's first bytes, after any byte-order mark."""
    reader: str
    """The reader as `module:function`, so that its libraries load only when it is used."""
    part: str = ""
    """For a format that is a zip, a pattern for the name of a part that marks it."""

    def open(self, source: Source, mapping: ColumnMapping) -> Table:
        read: Callable[[Source, ColumnMapping], Table]
        read = resolve_name(f"{__package__}.{self.reader}")
        return read(source, mapping)


PROLOGUE = rb"\s*(?:<\?[^>]*>\s*|<!--(?:(?!-->).)*-->\s*)*"
WEB_PAGE = (
    rb"(?i)" + PROLOGUE + rb'[^<,;\t|"]{0,200}'
    rb"<(?:!doctype html|html|head|meta|title|style|link|script|body|form|div|span|center|font"
    rb"|table|h\d|p|b|br)[\s/>]"
)
WEB_ARCHIVE = rb"(?i)(?:[\w-]+:[^\n]*\n(?:[ \t][^\n]*\n)*)*content-type:\s*multipart/related"

# The first that fits is taken.
FORMATS = (
    FileFormat("ods", ZIP, "workbooks.ods:read_ods", part=r"content\.xml"),
    FileFormat("xlsb", ZIP, "workbooks.xlsb:read_xlsb", part=r"(.*/)?workbook\.bin"),
    FileFormat("xlsx", ZIP, "workbooks.xlsx:read_xlsx"),
    FileFormat("xls", rb"\xd0\xcf\x11\xe0", "workbooks.xls:read_xls"),
    FileFormat("sas7bdat", rb"\0{12}\xc2\xea\x81\x60", "sas:read_sas_data_set"),
    FileFormat("xpt", rb"HEADER RECORD\*{7}LIB", "sas:read_sas_transport"),
    FileFormat("stata", rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01", "stata_and_spss:read_stata"),
    FileFormat("spss", rb"\$FL[23]", "stata_and_spss:read_spss"),
    FileFormat("parquet", rb"PAR1", "parquet.columns:read_parquet"),
    FileFormat("spreadsheetml", PROLOGUE + rb"<(\w+:)?Workbook\s", "workbooks.xml_2003:read_xml"),
    FileFormat("html", WEB_PAGE, "workbooks.web_page:read_web_page"),
    FileFormat("mhtml", WEB_ARCHIVE, "workbooks.web_page:read_web_archive"),
    FileFormat("naaccr-xml", rb"\s*<(\?xml|!|(\w+:)?NaaccrData)", "naaccr_xml:read_naaccr"),
    FileFormat("delimited", rb"", "text:read_text"),
)

AS_A_TABLE = "Ask its source for a table, as CSV or Excel, with a row for each record."

# Formats that are not read. Naming them gives a clearer refusal than "no such column".
NOT_READ = {
    rb"[\s\x0b]*(?:MSH|FHS|BHS)\|\^~": ("hl7-v2", "a file of HL7 v2 messages", AS_A_TABLE),
    rb'\s*[\[{]\s*["{].*?resourceType"\s*:': ("fhir", "a file of FHIR resources", AS_A_TABLE),
    PROLOGUE + rb"<[^>]*http://hl7\.org/fhir": ("fhir", "a file of FHIR resources", AS_A_TABLE),
    PROLOGUE + rb"<[^>]*urn:hl7-org:v3": ("hl7-cda", "an HL7 CDA document", AS_A_TABLE),
    PROLOGUE + rb"<[^>]*urn:hl7-org:v2xml": ("hl7-v2", "a file of HL7 v2 messages", AS_A_TABLE),
    rb'\s*(?:\[\s*)?\{\s*"[^"\n]*"\s*:': ("json", "a JSON file", AS_A_TABLE),
    rb"%PDF-": ("pdf", "a PDF document", AS_A_TABLE),
    # The record's type is in column 1, and the layout's version in columns 17 to 19.
    rb"[ICAM][ \w]{15}1[1-8]\d[ \w]{30}": (
        "naaccr-fixed-width",
        "in NAACCR's fixed-width layout",
        "Convert it to NAACCR XML, as File*Pro and XML Exchange Plus can.",
    ),
}


def detect_format(source: Source, mapping: ColumnMapping) -> FileFormat:
    head = source.head()
    starts = head, utf8_start(head)

    def fits(pattern: bytes) -> bool:
        return any(re.match(pattern, start, re.DOTALL) for start in starts)

    for pattern, (code, what, remedy) in NOT_READ.items():
        if fits(pattern) and not (mapping.layout and code == "naaccr-fixed-width"):
            raise ReadError.because(code, f"It is {what}, which surveil does not read.", remedy)
    return next(
        each
        for each in FORMATS
        if fits(each.start)
        and (not each.part or any(re.fullmatch(each.part, name) for name in zip_names(source)))
    )


def open_table(source: Source, mapping: ColumnMapping) -> Table:
    return detect_format(source, mapping).open(source, mapping)
