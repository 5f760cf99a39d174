"""The options of every command that reads a file of tasks."""

from typing import Annotated

import typer

Mappings = Annotated[
    list[str] | None,
    typer.Option("--map", metavar="FIELD=COLUMN", help="Fill a task field from a column."),
]
DayFirst = Annotated[
    bool | None, typer.Option("--day-first/--month-first", help="How to read 01/02/2026.")
]
DecimalComma = Annotated[
    bool | None, typer.Option("--decimal-comma/--decimal-point", help="How to read 1,234.")
]
Encoding = Annotated[str | None, typer.Option(help="As in cp1250.")]
Delimiter = Annotated[str | None, typer.Option(help="Between cells.")]
Sheet = Annotated[str | None, typer.Option(help="Which sheet of a workbook.")]
Member = Annotated[str | None, typer.Option(help="Which file of a zip.")]
Missing = Annotated[
    list[str] | None, typer.Option(metavar="TEXT", help="A cell text that means no value.")
]
