import random
import zipfile
from datetime import datetime

import openpyxl
import pytest
from openpyxl.utils.datetime import MAC_EPOCH, WINDOWS_EPOCH

from leslie_gui.core.task import Task
from leslie_gui.files.tables.options import ReadOptions
from leslie_gui.files.tables.table import read_table


@pytest.fixture
def workbook(tmp_path):
    """Save rows under the header Time, N. `edits` replace bytes in the sheet's XML."""

    def save(rows, shown="General", epoch=WINDOWS_EPOCH, edits=()):
        book = openpyxl.Workbook()
        book.epoch = epoch
        for row in [("Time", "N"), *rows]:
            book.active.append(row)
        for cell in book.active["A"]:
            cell.number_format = shown
        book.save(tmp_path / "plain.xlsx")
        path = tmp_path / "counts.xlsx"
        with zipfile.ZipFile(tmp_path / "plain.xlsx") as old, zipfile.ZipFile(path, "w") as new:
            for name in old.namelist():
                content = old.read(name).replace(b"<v />", b"<v/>").replace(b"<v></v>", b"<v/>")
                for before, after in edits:
                    content = content.replace(before, after)
                new.writestr(name, content)
        return path

    return save


def read(path):
    return read_table(path, ReadOptions(), Task())


@pytest.mark.parametrize("epoch", [WINDOWS_EPOCH, MAC_EPOCH])
@pytest.mark.parametrize(
    "shown",
    [
        "h:mm:ss",
        "[h]:mm:ss",
        "hh:mm",
        "mm:ss.0",
        "[mm]",
        "[$-F400]h:mm:ss\\ AM/PM",
        'd "days" h:mm',
    ],
)
def test_times_are_durations_however_long(workbook, shown, epoch):
    chance = random.Random(1)
    hours = [-0.5, 0, 0.5 / 3600, 12, 24, 25.5, 59.5 * 24, 60.5 * 24]
    hours += [chance.randrange(10**7) / 3600 for _ in range(20)]
    column = read(workbook([(h / 24, 5) for h in hours], shown, epoch)).column("Time")
    assert (column.kind, column.values.tolist()) == ("hours", pytest.approx(hours))


@pytest.mark.parametrize(("year", "shown"), [(2024, "h:mm"), (1901, "yyyy-mm-dd h:mm")])
def test_a_moment_stays_a_date(workbook, year, shown):
    table = read(workbook([(datetime(year, 3, day, 6), 5) for day in (1, 2)], shown))
    assert table.column("Time").understood()[1] == f"{year}-03-02 06:00:00"


def test_a_unit_in_the_format_makes_no_time(workbook):
    assert read(workbook([(1, 5), (30, 6)], '0 "days"')).column("Time").values.tolist() == [1, 30]


@pytest.mark.parametrize("options", ["", "--column N=N"])
@pytest.mark.parametrize("first", [5, "=5"])
def test_formulas_without_a_value_are_named(leslie, workbook, first, options):
    path = workbook([(0, first), (1, first), (2, "=B3*2"), (3, "=B4*2")])
    err = leslie(f"data {options}", path).err
    assert "formula with no stored value" in err
    assert "B4, B5)" in err


def test_formulas_stored_as_zero_are_named(workbook):
    table = read(workbook([(0, 0), (1, "=B2+2")], edits=[(b"<v/>", b"<v>0</v>")]))
    assert "formulas stored as 0 (B3)" in table.notes[0].text


def test_calculated_formulas_get_no_note(workbook):
    edits = [
        (b"<f>7</f><v/>", b"<f>7</f><v>7</v>"),
        (b"<f>0</f><v/>", b"<f>0</f><v>0</v>"),
        (b'r="B4"', b'r="B4" t="str"'),
    ]
    table = read(workbook([(0, "=7"), (1, "=0"), (2, '=""')], edits=edits))
    assert (table.column("N").cells.tolist(), table.notes) == (["7", "0", ""], ())
