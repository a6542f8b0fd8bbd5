import random
import zipfile
from datetime import date, datetime
from pathlib import Path

import openpyxl
import pytest

from leslie_gui.core.errors import InputError
from leslie_gui.core.task import Cancelled, Task
from leslie_gui.files.tables.options import AmbiguityError, ReadOptions
from leslie_gui.files.tables.table import read_table, unread_notes
from tests.notes import sentences

CLEAN = "Year,Voles,Owls\n2001,1250.5,4\n2002,980,\n2003,12000,7.25\n"
EXPECTED = {"Year": [2001, 2002, 2003], "Voles": [1250.5, 980, 12000], "Owls": [4, "", 7.25]}


def read(source, **options):
    return read_table(source, ReadOptions(**options), Task())


def understood(source, **options):
    table = read(source, **options)
    columns = {column.name: column.settled().understood() for column in table.columns}
    return {name: [x if x == x else "" for x in cells] for name, cells in columns.items()}


SAVED = {
    "clean": CLEAN,
    "tabs": CLEAN.replace(",", "\t"),
    "semicolons": "Year;Voles;Owls\n2001;1250,5;4\n2002;980;\n2003;12000;7,25",
    "german": "Year;Voles;Owls\n2001;1.250,5;4\n2002;980;NA\n2003;12.000;7,25\n",
    "french": "Year;Voles;Owls\n2001;1\u202f250,5;4\n2002;980;-\n2003;12\xa0000;7,25\n",
    "swiss": "Year;Voles;Owls\n2001;1'250.5;4\n2002;980;\n2003;12’000;7.25\n",
    "english": 'Year,Voles,Owls\n2001,"1,250.5",4\n2002,980,#N/A\n2003,"12,000",7.25\n',
    "wide digits": CLEAN.replace("1250.5", "１２５０．５"),
    "quoted commas": 'Year,Voles,Owls\n2001,"1250,5",4\n2002,980,\n2003,12000,"7,25"\n',
    "spaces": " Year , Voles ,Owls \n 2001, 1250.5 , 4\n2002,980, n/a\n2003 ,1.2E+04,+7.25\n",
    "aligned": "Year  Voles   Owls\n2001  1250.5  4\n2002   980    NA\n2003 12000    7.25\n",
    "numpy": "# Year Voles Owls\n2001 1250.5 4\n2002 980 nan\n2003 12000 7.25\n",
    "title": "Owl survey, 2001, north\n\nSite,Upper field\nPlots,12\n\n" + CLEAN,
    "padded title": "Owl survey,,\nExported,2020-12-23,\n,,\n" + CLEAN + ",,\n",
    "comments": '# 5" traps, 3, 4\n' + CLEAN.replace("2002", "# dry year\n\n2002"),
    "declared": "sep=;\n" + CLEAN.replace(",", ";"),
    "units": CLEAN.replace("Owls\n", "Owls\nyr,1/ha,(pairs)\n"),
    "group row": ",Counts,\n" + CLEAN,
    "footer": CLEAN + "Total,14230.5,11.25\nSource: our survey\n",
    "joined files": CLEAN.replace("2003", "Year,Voles,Owls\n2003"),
    "margin": "".join(f",{line},\n" for line in CLEAN.splitlines()),
    "markdown": "|Year|Voles|Owls|\n|--|--:|--|\n|2001|1250.5|4|\n|2002|980||\n|2003|12000|7.25|",
    "across": "Year,2001,2002,2003\nVoles,1250.5,980,12000\nOwls,4,,7.25\n",
    "second table": CLEAN + "\nYear,Owls,Voles\n2004,1,2\n",
}


@pytest.mark.parametrize("way", SAVED)
def test_tables_as_people_save_them(way):
    assert understood(SAVED[way]) == EXPECTED


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_encodings(tmp_path, encoding):
    path = tmp_path / "counts.csv"
    path.write_bytes("Année;Lièvres\r\n1;2,5\r\n2;3\r\n".encode(encoding))
    assert understood(path) == {"Année": [1, 2], "Lièvres": [2.5, 3]}


@pytest.mark.parametrize(
    ("text", "point", "comma"),
    [
        ('t,N\n1,"1,234"\n2,987\n', 1234, 1.234),
        ("t;N\n1;1.234\n2;2.345\n", 1.234, 1234),
        ("t\tN\n1\t1.234\n2\t987\n", 1.234, 1234),
        ("t;N\n1;1,234\n2;2,5\n3;2.5\n", 1234, 1.234),
    ],
)
def test_an_ambiguous_number_is_asked_about(text, point, comma):
    with pytest.raises(AmbiguityError, match=r"line 2.*--decimal point.*--decimal comma"):
        understood(text)
    assert understood(text, decimal="point")["N"][0] == point
    assert understood(text, decimal="comma")["N"][0] == comma


def test_other_cells_settle_a_number():
    assert understood("t;N\n0,5;1,234\n")["N"] == [1.234]
    assert understood("t;N\n0.5;1,234\n")["N"] == [1234]
    assert understood("t,N\n1,1.234\n2,987\n")["N"] == [1.234, 987]
    assert "decimal point" in read("t\tN\n1\t1.234\n2\t2.345\n").notes[0].text


@pytest.mark.parametrize(
    "cell",
    [
        "2024-03-04",
        "2024/3/4",
        "4 March 2024",
        "04-Mar-24",
        "March 4th, 2024",
        "04.03.2024",
        "2024-03-04T01:00:00+01:00",
        "Mon, 4 Mar 2024 12:00 AM",
    ],
)
def test_dates(cell):
    assert understood(f"Date;N\n{cell};1\n")["Date"] == ["2024-03-04"]


def test_day_or_month_first():
    text = "Date,N\n01/02/2024,1\n03/02/2024,2\n"
    with pytest.raises(AmbiguityError, match=r"--dates day-first \(2024-02-01\)"):
        understood(text)
    assert understood(text, dates="month-first")["Date"] == ["2024-01-02", "2024-03-02"]
    assert understood(text + "13/02/2024,3\n")["Date"][0] == "2024-02-01"
    assert understood(text + "02/13/2024,3\n")["Date"][0] == "2024-01-02"
    assert understood("Date,N\n20240131,1\n20240201,2\n")["Date"] == ["2024-01-31", "2024-02-01"]


def test_everything_left_out_is_reported():
    table = read("Survey\nt,N\n1,5\n2,1,234\n3,<5\n#4,6\n5,7\n6,8\nMean,6\n")
    assert sentences([*table.notes, *unread_notes(table, table.column("n"))]) == (
        "Skipped 1 row above the table (line 1).",
        "Skipped 1 row with more cells than the header (line 4).",
        "Skipped 1 row of comment (line 6).",
        "Skipped 1 row of totals or averages (line 9).",
        "Left a gap for 1 cell of 'N' without a number: '<5' on line 5.",
    )


def test_headers():
    assert list(understood("1,2\n3,4\n")) == ["column1", "column2"]
    assert list(understood("t,N,n,N\n1,2,3,4\n")) == ["t", "N", "n", "N (2)"]
    assert understood('"t" "N"\n"1" 0 5\n"2" 1 6\n')["N"] == [5, 6]
    assert understood("Time,1,2\n0,5,6\n1,7,8\n2,9,9\n")["2"] == [6, 8, 9]
    assert understood(SAVED["second table"], header_line=6)["Voles"] == [2]


def test_a_mark_for_gaps():
    assert understood("t,N\n1,-999.0\n2,x\n3,4\n", missing=("-999", "X"))["N"] == ["", "", 4]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (" \n", "is empty"),
        ("Year,Voles\n", "no rows of numbers"),
        ("Dear colleague,\nhere are the counts\n", "no rows of numbers"),
        ("t,N\n1,2,5\n2,3,5\n", "has 2 names, but line 2 has 3 cells"),
        ('t,N,note\n1,2,"open\n2,3,\n3,4,\n', "Line 2 .* never closed"),
        ("t" + ",N" * 1001 + "\n1" + ",2" * 1001, "over 1,000 columns"),
    ],
)
def test_refusals_name_the_cause(text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_workbook(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Read me first"])
    sheet = book.create_sheet("Counts")
    for row in [
        ["Pond 1"],
        [],
        ["Date", "N"],
        [date(2024, 1, 2), 1.234],
        [datetime(2024, 1, 3, 6), 7],
    ]:
        sheet.append(row)
    other = book.create_sheet("Typed")
    for row in [["t", "N"], [0.5, "1,234"], [1, 2]]:
        other.append(row)
    path = tmp_path / "counts.xlsx"
    book.save(path)
    assert understood(path) == {"Date": ["2024-01-02", "2024-01-03 06:00:00"], "N": [1.234, 7]}
    assert read(path).sheet == "Counts"
    with pytest.raises(AmbiguityError):
        understood(path, sheet="typed")
    with pytest.raises(InputError, match="Did you mean 'Counts'"):
        read(path, sheet="Count")


def test_what_is_not_a_workbook(tmp_path):
    path = tmp_path / "counts.xlsx"
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("content.xml", "<a/>")
    with pytest.raises(InputError, match="not an Excel workbook"):
        read(path)
    path.write_bytes(b"\xd0\xcf\x11\xe0" + bytes(100))
    with pytest.raises(InputError, match=r"Save it as \.xlsx"):
        read(path)


def test_reading_can_be_cancelled():
    task = Task()
    task.cancel()
    with pytest.raises(Cancelled):
        read_table(CLEAN, ReadOptions(), task)


def test_random_tables_read_back_to_the_same_bits():
    rng = random.Random(1)
    for _ in range(60):
        separator, mark = rng.choice([",.", ";,", ";.", "\t.", "\t,", " .", "|."])
        rows = [[rng.lognormvariate(0, 9) for _ in "abc"] for _ in range(rng.randint(1, 9))]
        lines = [separator.join(map(repr, row)).replace(".", mark) for row in rows]
        got = understood("\n".join([separator.join("abc"), *lines]))
        assert list(map(list, zip(*got.values(), strict=True))) == rows


def test_damaged_tables_give_a_result_or_a_message():
    rng = random.Random(2)
    pieces = [*'",;\t\n #-./:e|', "", "NA", "1e999", "31/12/9999", "١٢", "²", "\n\n"]
    results = 0
    for _ in range(400):
        text = list(rng.choice(list(SAVED.values())))
        for _ in range(rng.randint(1, 12)):
            text[rng.randrange(len(text))] = rng.choice(pieces)
        try:
            results += bool(understood("".join(text)))
        except InputError:
            continue
    assert results > 200


def test_r_row_names():
    assert understood(Path(__file__).parents[2] / "faults" / "r-row-names.txt") == {
        "column1": ["2020-03-01", "2020-03-02", "2020-03-03"],
        "sick": [1, 6, 26],
        "day": [1, 2, 3],
    }


@pytest.mark.parametrize("header_line", [None, 1])
@pytest.mark.parametrize(
    "text",
    [
        '"t" "N"\n"a b" 0 5\n"c" 1 6\n',
        '"t","N"\n"1",0,5\n"2",1,6\n',
        '"t" "N"\n"7" 0 5\n"12" 1 6\n',
        '"t" "N" "jar"\n"1" 0 5 "a"\n"2" 1 6 "a"\n',
        '"t";"N";"x"\n"a";0;5;NA\n"b";1;6;\n',
        "t\tN\nfirst\t0\t5\nsecond\t1\t6\n",
        "  t N\n1 0 5\n2 1 6\n",
    ],
)
def test_row_names_do_not_shift_the_columns(text, header_line):
    table = understood(text, header_line=header_line)
    assert (table["t"], table["N"]) == ([0, 1], [5, 6])


def test_a_cell_too_many_is_not_always_a_row_name():
    remarks = "t\tN\n1\t5\tfine\n2\t6\tfine\n"
    assert understood(remarks) == {"t": [1, 2], "N": [5, 6]}
    assert "The last were left out" in read(remarks).notes[0].text
    with pytest.raises(InputError, match="Name every column"):
        read("Date N\n2020-03-01 12:00:00 5\n2020-03-02 12:00:00 6\n")


@pytest.mark.parametrize("cell", ["26:30:00.0", "1.02:30:00", "1 day, 2:30:00", "1 days 02:30:00"])
def test_durations(cell):
    assert understood(f"Time;N\n0:15:00;1\n{cell};2\n")["Time"] == [0.25, 26.5]
