"""Workbooks in memory. Each keyword is a sheet with its rows."""

import io
import zipfile
from xml.sax.saxutils import escape

import openpyxl
import xlwt


def xlsx(merged=(), **sheets):
    book, content = openpyxl.Workbook(), io.BytesIO()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
        for cells in merged:
            sheet.merge_cells(cells)
    book.save(content)
    return content.getvalue()


def xls(**sheets):
    book, content = xlwt.Workbook(), io.BytesIO()
    for name, rows in sheets.items():
        sheet = book.add_sheet(name)
        for i, row in enumerate(rows):
            for j, cell in enumerate(row):
                sheet.row(i).set_cell_error(j, "#N/A!") if cell == "#N/A" else sheet.write(
                    i, j, cell
                )
    book.save(content)
    return content.getvalue()


def ods(**sheets):
    def cell(value):
        if value is None:
            return "<table:table-cell/>"
        kind = '"string"' if isinstance(value, str) else f'"float" office:value="{value}"'
        return (
            "<table:table-cell "
            f"office:value-type={kind}><text:p>{escape(str(value))}</text:p></table:table-cell>"
        )

    def table(name, rows):
        body = "".join(
            f"<table:table-row>{''.join(map(cell, row or [None]))}</table:table-row>"
            for row in rows
        )
        return f'<table:table table:name="{name}">{body}</table:table>'

    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text")
    )
    body = (
        f"<office:spreadsheet>{''.join(map(table, sheets, sheets.values()))}</office:spreadsheet>"
    )
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml",
            "<office:document-content "
            f"{spaces}><office:body>{body}</office:body></office:document-content>",
        )
    return content.getvalue()
