"""Small tables on disk, as text or as workbooks."""

import openpyxl


def saved(folder, content, name="table.csv", encoding="utf-8"):
    """Write text or bytes exactly as given, and return the path."""
    path = folder / name
    path.write_bytes(content.encode(encoding) if isinstance(content, str) else content)
    return path


def workbook(folder, *rows, formats=None, change=None):
    """Write rows as a workbook. ``formats`` is by cell, and ``change`` may edit the worksheet."""
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for cell, style in (formats or {}).items():
        book.active[cell].number_format = style
    if change:
        change(book.active)
    book.save(folder / "table.xlsx")
    return folder / "table.xlsx"
