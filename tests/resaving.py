"""A table of dates, numbers and text, saved in each of the ways that users' tools save one."""

import csv
import datetime
import gzip
import io

import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import xlwt

from creditesg.common.raw_file import RawFile


def text(rows, separator=",", date="%Y-%m-%d", number=str, missing="", encoding="utf-8", **style):
    def written(cell):
        if isinstance(cell, datetime.date):
            return date(cell) if callable(date) else cell.strftime(date)
        return missing if cell is None else number(cell) if isinstance(cell, float) else cell

    stream = io.StringIO()
    writer = csv.writer(stream, delimiter=separator, **{"lineterminator": "\n", **style})
    writer.writerows([written(cell) for cell in row] for row in rows)
    return stream.getvalue().encode(encoding)


def xlsx(sheets, number_format=None):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(list(row))
        for cell in (cell for row in sheet for cell in row):
            if number_format and isinstance(cell.value, float):
                cell.number_format = number_format
    stream = io.BytesIO()
    book.save(stream)
    return stream.getvalue()


def xls(rows):
    book, dated = xlwt.Workbook(), xlwt.easyxf(num_format_str="DD/MM/YYYY")
    sheet = book.add_sheet("Sheet1")
    for at, row in enumerate(rows):
        for column, cell in enumerate(row):
            sheet.write(at, column, cell, *[dated] * isinstance(cell, datetime.date))
    stream = io.BytesIO()
    book.save(stream)
    return stream.getvalue()


def parquet(rows):
    stream = io.BytesIO()
    columns = [pa.array(column) for column in zip(*rows[1:], strict=True)]
    pq.write_table(pa.table(columns, names=list(map(str, rows[0]))), stream)
    return stream.getvalue()


def each_text(rows, change):
    return [[change(cell) if isinstance(cell, str) else cell for cell in row] for row in rows]


def turned(rows):
    return [list(column) for column in zip(*rows, strict=True)]


def csv_file(name, rows, **style):
    return RawFile.from_bytes(name, text(rows, **style))


def comma(number):
    return str(number).replace(".", ",")


def dressed(rows):
    """With a title, a margin, an empty row and a footnote."""
    body = [[None, *row] for row in rows]
    return [["Prépared for the board"], [], *body[:4], [], *body[4:], [], [None, "Source: us"]]


WAYS = {
    "mark": lambda rows: text(rows, encoding="utf-8-sig"),
    "utf-16": lambda rows: text(rows, "\t", encoding="utf-16", lineterminator="\r\n"),
    "utf-16 unmarked": lambda rows: text(rows, encoding="utf-16-be"),
    "code page": lambda rows: text(dressed(rows), encoding="cp1252"),
    "old Mac": lambda rows: text(rows, lineterminator="\r"),
    "semicolons": lambda rows: text(rows, ";"),
    "tabs": lambda rows: text(rows, "\t"),
    "separator declared": lambda rows: b"sep=;\n" + text(rows, ";"),
    "decimal comma": lambda rows: text(rows, ";", "%d.%m.%Y", comma),
    "decimal comma quoted": lambda rows: text(rows, number=comma),
    "thousands": lambda rows: text(rows, number="{:,.6f}".format),
    "thousands dotted": lambda rows: text(
        rows, ";", number=lambda value: comma(f"{value:_.6f}").replace("_", ".")
    ),
    "all quoted": lambda rows: text(rows, quoting=csv.QUOTE_ALL),
    "upper case": lambda rows: text(each_text(rows, str.upper)),
    "lower case": lambda rows: text(each_text(rows, str.lower)),
    "padded": lambda rows: text(each_text(rows, " {}\u00a0".format), number=" {} ".format),
    "empty columns": lambda rows: text([[row[0], "", *row[1:], "", ""] for row in rows]),
    "rows reversed": lambda rows: text([rows[0], *rows[:0:-1]]),
    "columns reversed": lambda rows: text([[row[0], *row[:0:-1]] for row in rows]),
    "labels last": lambda rows: text([row[::-1] for row in rows]),
    "gzip": lambda rows: gzip.compress(text(rows)),
    "xlsx": lambda rows: xlsx({"Sheet1": rows}),
    "xlsx dressed": lambda rows: xlsx({"Notes": [["Read me"]], "Data": dressed(rows)}),
    "xls": xls,
    "parquet": parquet,
}
