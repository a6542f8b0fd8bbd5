"""Writing columns to a CSV file, a chunk at a time."""

from pathlib import Path

from leslie_gui.core.task import Task
from leslie_gui.files.atomic import replacing
from leslie_gui.report.columns import Columns
from leslie_gui.report.writers.csv import csv_chunks


def save_csv(path: Path, table: Columns, task: Task) -> None:
    with replacing(path) as stream:
        for chunk in csv_chunks(table, task):
            stream.write(chunk.encode("utf-8"))
