"""One sheet, written in each format that holds sheets. Rows and columns count from 0."""

import io
import struct
import zipfile
from dataclasses import dataclass
from datetime import date
from email.message import EmailMessage
from html import escape

import xlsxwriter
import xlwt

HEADERS = ["patient_id", "result", "event_date"]
MAY, JUNE = date(2022, 5, 13), date(2022, 6, 1)
CLEAN = [HEADERS, ["007", "positive", MAY], ["NA", "negative"], ["b12", None, date(2021, 12, 1)]]

FAILED = object()
"""A formula whose value is #N/A."""


@dataclass
class Drawn:
    rows: list
    hidden: tuple = ()
    merges: tuple = ()
    """Each is (top, left, bottom, right)."""

    def cells(self):
        for row, values in enumerate(self.rows):
            yield from ((row, at, value) for at, value in enumerate(values) if value is not None)

    def span(self, row, column):
        """The height and width of the cell that starts here, or None for one that is covered."""
        for top, left, bottom, right in self.merges:
            if top <= row <= bottom and left <= column <= right:
                return (
                    (bottom - top + 1, right - left + 1) if (row, column) == (top, left) else None
                )
        return 1, 1


def zipped(members):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, member in members.items():
            archive.writestr(name, member)
    return content.getvalue()


def edited(content, change):
    """The workbook, with each part's name and text put through `change`."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        names = archive.namelist()
        return zipped({change(name): change(archive.read(name).decode()) for name in names})


def as_xlsx(drawn):
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"default_date_format": "d/m/yy", "in_memory": True}) as book:
        sheet = book.add_worksheet("Data")
        for merge in drawn.merges:
            sheet.merge_range(*merge, None)
        for row in drawn.hidden:
            sheet.set_row(row, options={"hidden": True})
        for row, column, value in drawn.cells():
            sheet.write(row, column, *(("=NA()", None, "#N/A") if value is FAILED else (value,)))
    return content.getvalue()


def as_xls(drawn):
    book, content = xlwt.Workbook(), io.BytesIO()
    sheet = book.add_sheet("Data", cell_overwrite_ok=True)
    for top, left, bottom, right in drawn.merges:
        sheet.merge(top, bottom, left, right)
    for row in drawn.hidden:
        sheet.row(row).hidden = True
    for row, column, value in drawn.cells():
        if value is FAILED:
            sheet.row(row).set_cell_error(column, "#N/A!")
        elif isinstance(value, date):
            sheet.write(row, column, value, xlwt.easyxf(num_format_str="D-MMM-YY"))
        else:
            sheet.write(row, column, value)
    book.save(content)
    return content.getvalue()


def _record(kind, data=b""):
    def packed(number):
        return bytes([number]) if number < 128 else bytes([number & 127 | 128, number >> 7])

    return packed(kind) + packed(len(data)) + data


def _wide(text):
    return struct.pack("<I", len(text)) + text.encode("utf-16-le")


def _relationships(**targets):
    kinds = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
    links = "".join(
        f'<Relationship Id="{kind}" Type="{kinds}/{kind}" Target="{target}"/>'
        for kind, target in targets.items()
    )
    package = "http://schemas.openxmlformats.org/package/2006/relationships"
    return f'<Relationships xmlns="{package}">{links}</Relationships>'


class Packed(int):
    """The bits of an .xlsb RkNumber."""


class Shared(int):
    """The place of a text among an .xlsb's shared ones."""


def as_xlsb(drawn, strings=()):
    """By the record layouts of [MS-XLSB], since no library at hand writes hidden rows."""
    sheet = _record(129) + _record(148, struct.pack("<4I", 0, len(drawn.rows), 0, 9)) + _record(145)
    for row, values in enumerate(drawn.rows):
        flags = 0x10 * (row in drawn.hidden)
        sheet += _record(0, struct.pack("<IIHBBBI", row, 0, 300, 0, flags, 0, 0))
        for column, value in enumerate(values):
            place = struct.pack("<II", column, isinstance(value, date))
            if value is FAILED:
                sheet += _record(3, place + b"\x2a")
            elif isinstance(value, Packed | Shared):
                sheet += _record(
                    2 if isinstance(value, Packed) else 7, place + struct.pack("<I", value)
                )
            elif isinstance(value, str):
                sheet += _record(6, place + _wide(value))
            elif value is not None:
                number = (value - date(1899, 12, 30)).days if isinstance(value, date) else value
                sheet += _record(5, place + struct.pack("<d", number))
    sheet += _record(146)
    for top, left, bottom, right in drawn.merges:
        sheet += _record(176, struct.pack("<4I", top, bottom, left, right))
    tab = _record(156, struct.pack("<II", 0, 1) + _wide("worksheet") + _wide("Data"))
    formats = b"".join(_record(47, struct.pack("<HH12x", 0, code)) for code in (0, 14))
    return zipped(
        {
            "[Content_Types].xml": "<Types/>",
            "_rels/.rels": _relationships(officeDocument="xl/workbook.bin"),
            "xl/workbook.bin": _record(131) + _record(143) + tab + _record(144) + _record(132),
            "xl/_rels/workbook.bin.rels": _relationships(
                worksheet="worksheets/sheet1.bin", styles="styles.bin"
            ),
            "xl/sharedStrings.bin": b"".join(_record(19, b"\0" + _wide(text)) for text in strings),
            "xl/styles.bin": _record(617, struct.pack("<I", 2)) + formats + _record(618),
            "xl/worksheets/sheet1.bin": sheet + _record(130),
        }
    )


def _marked_up(drawn, row_of, cell_of):
    return "\n".join(
        row_of(
            "".join(cell_of(value, drawn.span(row, at), at) for at, value in enumerate(values)),
            row in drawn.hidden,
        )
        for row, values in enumerate(drawn.rows)
    )


def as_ods(drawn):
    def cell(value, span, _column):
        if value is FAILED:
            kind = 'table:formula="of:=NA()" office:value-type="string" office:string-value="" '
            kind, value = kind + 'calcext:value-type="error"', "#N/A"
        elif isinstance(value, date):
            kind = f'office:value-type="date" office:date-value="{value}"'
        elif isinstance(value, int | float):
            kind = f'office:value-type="float" office:value="{value}"'
        else:
            kind = 'office:value-type="string"' if value else ""
        tag = "table:table-cell" if span else "table:covered-table-cell"
        if span:
            kind += ' table:number-rows-spanned="{}" table:number-columns-spanned="{}"'.format(
                *span
            )
        text = f"<text:p>{escape(str(value))}</text:p>" if value else ""
        return f"<{tag} {kind}>{text}</{tag}>"

    def row(cells, is_hidden):
        rest = '<table:table-cell table:number-columns-repeated="16000"/>'
        shown = "filter" if is_hidden else "visible"
        return f'<table:table-row table:visibility="{shown}">{cells}{rest}</table:table-row>'

    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text", "calcext")
    )
    content = (
        f"<office:document-content {spaces}><office:body><office:spreadsheet>"
        f'<table:table table:name="Data">{_marked_up(drawn, row, cell)}'
        '<table:table-row table:number-rows-repeated="1048000" table:visibility="filter">'
        '<table:table-cell table:number-columns-repeated="16384"/></table:table-row>'
        "</table:table></office:spreadsheet></office:body></office:document-content>"
    )
    return zipped(
        {
            "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
            "META-INF/manifest.xml": "<manifest/>",
            "content.xml": content,
        }
    )


def as_xml_2003(drawn):
    def cell(value, span, column):
        if value is None or not span:
            return ""
        kind = "Number" if isinstance(value, int | float) else "String"
        if value is FAILED:
            kind, value = "Error", "#N/A"
        elif isinstance(value, date):
            kind, value = "DateTime", f"{value}T00:00:00.000"
        return (
            f'<Cell ss:Index="{column + 1}" ss:MergeDown="{span[0] - 1}" '
            f'ss:MergeAcross="{span[1] - 1}"><Data ss:Type="{kind}">{escape(str(value))}</Data>'
            "<Comment><ss:Data>Checked</ss:Data></Comment></Cell>"
        )

    rows = _marked_up(drawn, lambda cells, hide: f'<Row ss:Hidden="{hide:d}">{cells}</Row>', cell)
    space = "urn:schemas-microsoft-com:office:spreadsheet"
    return (
        '\n<?xml version="1.0"?>\n<?mso-application progid="Excel.Sheet"?>\n'
        f'<Workbook xmlns="{space}" xmlns:ss="{space}"><Worksheet ss:Name="Data">'
        f"<Table>{rows}</Table></Worksheet></Workbook>"
    ).encode()


def as_html(drawn):
    def cell(value, span, _column):
        text = "#N/A" if value is FAILED else "&nbsp;" if value is None else escape(str(value))
        return "<td rowspan={} colspan={}>{}".format(*span, text) if span else ""

    def row(cells, is_hidden):
        return f"<tr style='display:{'none' if is_hidden else 'table-row'}'>{cells}"

    return f"<html><body><table>{_marked_up(drawn, row, cell)}</table></body></html>".encode()


FRAMESET = """<html xmlns:x="urn:schemas-microsoft-com:office:excel"><head>
<script>document.write("<table><tr><td>tab</td></tr></table>")</script>
<!--[if gte mso 9]><xml><x:ExcelWorkbook><x:ExcelWorksheets><x:ExcelWorksheet>
<x:Name>Data</x:Name><x:WorksheetSource HRef="cases_files/sheet001.htm"/>
</x:ExcelWorksheet></x:ExcelWorksheets></x:ExcelWorkbook></xml><![endif]--></head>
<frameset rows="*,39"><frame src="cases_files/sheet001.htm"><frame src="cases_files/tabstrip.htm">
</frameset></html>"""


def as_mhtml(drawn):
    archive = EmailMessage()
    archive["MIME-Version"], archive["X-Document-Type"] = "1.0", "Workbook"
    for name, page in {
        "cases.htm": FRAMESET,
        "cases_files/sheet001.htm": as_html(drawn).decode(),
        "cases_files/tabstrip.htm": "<table><tr><td>Data</td></tr></table>",
    }.items():
        location = f"Content-Location: file:///C:/{name}"
        archive.add_related(page, subtype="html", cte="quoted-printable", headers=[location])
    return archive.as_bytes()


WRITERS = {
    "xlsx": as_xlsx,
    "xls": as_xls,
    "xlsb": as_xlsb,
    "ods": as_ods,
    "spreadsheetml": as_xml_2003,
    "html": as_html,
    "mhtml": as_mhtml,
}
