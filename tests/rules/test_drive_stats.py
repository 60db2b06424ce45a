"""The backtest on files in the layout of Drive Stats. All drives are made up."""
import gzip
import os
import re
import subprocess
import zipfile
from datetime import date, timedelta

import pytest

from harness import BUILD

HEADER = ("date,serial_number,model,capacity_bytes,failure,smart_5_normalized,smart_5_raw,"
          "smart_187_raw,smart_197_raw")
SEAGATE, HITACHI, TOSHIBA = "ST4000DM000", "Hitachi HDS5C3030ALA630", "TOSHIBA MG07ACA14TA"


def drive(serial, changes=None, last=20, fails=False, model=SEAGATE, size=4 * 10**12):
    """Returns a row for each day from 0 to `last`, where day 0 is 2019-12-25. `changes` maps a day
    to the values that attributes 5, 187 and 197 have from then on."""
    rows, counts = [], (0, 0, 0)
    for day in range(last + 1):
        counts = (changes or {}).get(day, counts)
        cells = (date(2019, 12, 25) + timedelta(day), serial, model, size,
                 int(fails and day == last), 200, *counts)
        rows.append(",".join(map(str, cells)))
    return rows


FLEET = [
    *drive("total", {0: (40, 0, 0)}, fails=True),  # The baseline does not count as growth.
    *drive("growth", {5: (9, 0, 0), 10: (10, 0, 0), 17: (100, 0, 0)}, fails=True),
    *drive("last-day", {14: (0, 0, 1)}, last=14, fails=True),
    *drive("errors", {16: (0, 1, 0)}, fails=True),
    *drive("silent", fails=True),
    *drive("too-soon", {0: (500, 0, 5)}, last=13, fails=True),
    *drive("steady", {0: (39, 0, 0)}),
    *drive("mended", {3: (0, 0, 8), 4: (0, 0, 0)}),
    *drive("clean"),
    *drive("brief", last=0),
    *drive("mute", {0: ("", "", "")}, fails=True),
    *drive("boot", {0: (500, 0, 5)}, fails=True, model="Seagate BarraCuda SSD ZA250CM10002"),
]

# The report's columns: caught, caught a day ahead, median days of warning, and others alerted.
# The comments give the warning times behind a median.
SCORES = {
    "defectd": "4 80.0% 3 60.0% 7.0 1 25.0%",  # 20, 10, 4 and 0 days
    "total": "2 40.0% 2 40.0% 11.5 0 0.0%",  # 20 and 3
    "growth": "1 20.0% 1 20.0% 10.0 0 0.0%",
    "pending": "1 20.0% 0 0.0% 0.0 1 25.0%",
    "errors": "1 20.0% 1 20.0% 4.0 0 0.0%",
    "decline": "0 0.0% 0 0.0% - 0 0.0%",
    "critical alone": "1 20.0% 1 20.0% 3.0 0 0.0%",
    "any count above 0": "4 80.0% 3 60.0% 9.5 2 50.0%",  # 20, 15, 4 and 0
    "any pending sector": "1 20.0% 0 0.0% 0.0 1 25.0%",
}


def text(rows, header=HEADER):
    return "\n".join([header, *rows, ""])


def run(path):
    return subprocess.run([BUILD / "bench/backtest/backtest", "--drive-stats", path],
                          capture_output=True, text=True, timeout=120)


@pytest.fixture
def judge(tmp_path):
    def judge(content):
        path = tmp_path / "in.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return run(path)
    return judge


def scores(result):
    assert result.returncode == 0, result.stderr
    return {label: " ".join(re.search(rf"(?m)^ *{label}  (.*)", result.stdout)[1].split())
            for label in SCORES}


def others_alerted(result):
    return {label for label, score in scores(result).items() if score.split()[-2] == "1"}


def test_the_scores_are_those_worked_out_by_hand(judge):
    result = judge(text(FLEET))
    assert scores(result) == SCORES
    assert result.stdout.splitlines()[:4] == [
        "Drive Stats from 2019-12-25 to 2020-01-14. Rows: 219. Drives: 12.",
        "Scored: 5 that failed after 14 days of history or more, and 4 that did not fail.",
        "Left out: 1 that failed sooner, 1 with no count, and 1 solid-state.",
        "Of those scored, 9 count reallocations, 9 pending sectors and 9 errors."]
    assert result.stderr == ""


def test_odd_and_even_drives_are_scored_apart(judge):
    result = judge(text([
        *drive("21", {10: (10, 1, 0)}, fails=True), *drive("ZA", fails=True),
        *drive("3", {0: (0, 9, 0)}),  # A few old errors raise nothing.
        *drive("12", {20: (0, 0, 100)}, fails=True), *drive("ZB", {5: (0, 0, 1)}), *drive("0")]))
    assert scores(result)["decline"] == "1 33.3% 1 33.3% 10.0 0 0.0%"
    odd, even = ([" ".join(line.split()) for line in block.splitlines()]
                 for block in result.stdout.split("\n\n")[2:4])
    assert odd == ["Drives with an odd serial number",
                   "defectd 1 50.0% 1 50.0% 10.0 0 0.0%",
                   "critical alone 1 50.0% 1 50.0% 10.0 0 0.0%",
                   "any count above 0 1 50.0% 1 50.0% 10.0 1 100.0%"]
    assert even == ["Drives with an even serial number",
                    "defectd 1 100.0% 0 0.0% 0.0 1 50.0%",
                    "critical alone 1 100.0% 0 0.0% 0.0 0 0.0%",
                    "any count above 0 1 100.0% 0 0.0% 0.0 1 50.0%"]
    assert "No targets are set" in result.stdout


def test_decline_is_not_judged_on_one_count(judge):
    result = judge(text(drive("a", {0: (0, "", "")})))
    assert scores(result)["decline"] == "not judged: no drive that is scored gives two counts"


def extract(first, last, drives, histories):
    """Makes a file with only the first and last row of each drive. `histories` gives the first
    drives' counts on those two days, and whether they fail. The other drives count nothing."""
    histories = histories + [("0,0,0", "0,0,0", 0)] * (drives - len(histories))
    return text(f"{day},{number},{SEAGATE},1,{failure},200,{counts}"
                for number, (before, after, fails) in enumerate(histories)
                for day, failure, counts in [(first, 0, before), (last, fails, after)])


def targets(result):
    return re.findall(r"(?m)(\S+) % +target .* (met|MISSED)$", result.stdout)


@pytest.mark.parametrize("even_failure, status, ahead", [
    (("0,0,100", "0,0,100", 1), 0, ("100.00", "met")),
    (("0,0,1", "0,0,100", 1), 1, ("0.00", "MISSED"))])
def test_each_half_of_2018_must_meet_the_targets(judge, even_failure, status, ahead):
    histories = [even_failure, ("200,0,0", "200,0,0", 1), *[("0,0,100", "0,0,0", 0)] * 6,
                 *[("1,0,0", "1,0,0", 0)] * 2]
    result = judge(extract("2018-01-01", "2018-09-30", 32164, histories))
    rest = [("0.02", "met"), ("100.00", "met"), ("75.00", "met")]
    assert targets(result) == [("100.00", "met"), *rest, ahead, *rest]
    assert result.returncode == status


def test_2013_has_targets_of_its_own(judge):
    histories = [("0,0,0", "0,0,1", 1), *[("40,0,0", "40,0,0", 0)] * 1200]
    result = judge(extract("2013-04-10", "2013-05-19", 22892, histories))
    assert (result.returncode, targets(result)) == (1, [("100.00", "met"), ("5.24", "MISSED")])


def download(top):
    """Writes a file for each day, in varying CSV styles, in folders that do not sort by date."""
    for number, day in enumerate(sorted({row[:10] for row in FLEET})):
        table = [row.split(",") for row in [HEADER, *FLEET] if row.startswith(("date", day))]
        for row in table[1:]:
            if number % 3 == 0:
                row[0] = f"{int(day[5:7])}/{int(day[8:])}/{day[2:4]}"
            row[6:] = [cell and f"{int(cell):{'.1f' if number % 2 else '.2E'}}" for cell in row[6:]]
        if number % 2:
            table = [[f'"{cell}"' for cell in ['a ""b"", c', *row[::-1]]] for row in table]
        content = "".join(",".join(row) + "\r\n" for row in table).encode("utf-8-sig")
        folder = top / ("data_Q4_2019" if day < "2020" else "data_Q1_2020")
        (folder / "__MACOSX").mkdir(parents=True, exist_ok=True)
        if number % 4 == 0:
            (folder / f"{day}.csv.gz").write_bytes(gzip.compress(content))
        else:
            (folder / f"{day}.csv").write_bytes(content)
        for litter in (f"._{day}.csv", f"__MACOSX/{day}.csv", "schema.sql"):
            (folder / litter).write_bytes(b"\0\5\26\7")


def test_a_download_scores_as_one_file_does(tmp_path):
    download(tmp_path)
    result = run(tmp_path)
    assert (scores(result), result.stderr) == (SCORES, "")


@pytest.mark.parametrize("changes, traits, alerted", [
    # On a Hitachi drive, the raw value's bits above 15 and attribute 187 are ignored.
    ({0: (3 << 16, 7, 0)}, {"model": HITACHI}, set()),
    ({0: (0xffffffff, 0, 0xffffffff)}, {}, set()),
    ({0: (1 << 16, 0, 0)}, {"model": TOSHIBA},
     {"defectd", "total", "critical alone", "any count above 0"}),
    ({0: (1 << 16, 0, 0)}, {"model": TOSHIBA, "size": -1}, set()),
    # If the empty cells were read as zeros, this would count as growth.
    ({0: ("", 0, 0), 2: (30, 0, 0), 5: ("", "", ""), 8: (30, 0, 0)}, {}, {"any count above 0"}),
    # 18 new defects, but never 10 within 30 days.
    ({1: (9, 0, 0), 32: (18, 0, 0)}, {"last": 35}, {"any count above 0"}),
])
def test_counts_are_read_as_the_daemon_reads_them(judge, changes, traits, alerted):
    assert others_alerted(judge(text(drive("a", changes, **traits)))) == alerted


def test_a_row_without_capacity_does_not_change_the_reading(judge):
    """If the count were read as 16 bits, the rise of 20 on the last day would look like a fall."""
    rows = drive("a", {0: (1 << 17, 0, 0), 20: ((1 << 17) + 20, 0, 0)}, model=TOSHIBA)
    rows[-1] = rows[-1].replace("4000000000000", "-1")
    assert "growth" in others_alerted(judge(text(rows)))


@pytest.mark.parametrize("model", ["DELLBOSS VD", "CT250MX500SSD1", "MTFDDAV240TCB",
                                   "WDC WDS250G2B0A", "WD Blue SA510 2.5 250GB",
                                   "Seagate IronWolf ZA250NM10002"])
def test_boot_ssds_are_left_out(judge, model):
    rows = drive("a", model=model) + drive("b", model="WDC WD5000LPVX")
    assert "and 1 solid-state" in judge(text(rows)).stdout


@pytest.mark.parametrize("column, unjudged", [
    ("smart_5_raw", {"total", "growth"}),
    ("smart_187_raw", {"errors"}),
    ("smart_197_raw", {"pending", "any pending sector"}),
    ("model", {"errors"}),
    ("capacity_bytes", set()),
])
def test_what_a_missing_column_costs_is_said(judge, column, unjudged):
    result = judge(text(FLEET, HEADER.replace(column, "other")))
    assert {label for label, score in scores(result).items() if "not judged" in score} == unjudged
    assert re.fullmatch(rf"backtest: warning: 1 file without {column}: .*in.csv:1\)\n",
                        result.stderr)


@pytest.mark.parametrize("row, warning", [
    ("2020-01-14,clean,ST1,1,0,200,500,0,0", "for a day that the drive already has"),
    ("2020-01-15,silent,ST1,1,0,200,500,0,0", "the drive has already failed"),
    ("2020-01-15,clean,ST1,1,0,200,500", "the fields do not match the header"),
    ('2020-01-15,clean,ST1,1,0,200,500,0,"0', "the fields do not match the header"),
    ("2020-01-15,,ST1,1,0,200,500,0,0", "serial_number is empty"),
    ("2020-01-15,clean,ST1,1,,200,500,0,0", "failure is neither 0 nor 1"),
    ("2020-01-15,clean,ST1,1,0,200,2.81474E+14,0,0", "has lost the last digits"),
    *[(f"2020-01-15,clean,ST1,1,0,200,{raw},0,0", "not a whole number")
      for raw in ("-500", "500.5", "0x500", "NaN", "1e400")],
])
def test_an_odd_row_is_counted_and_changes_no_score(judge, row, warning):
    result = judge(text([*FLEET, row, row.replace("-15", "-16")]))
    assert scores(result) == SCORES
    assert re.fullmatch(rf"backtest: warning: 2 .*{warning}.* \(first: .*in.csv:221\)\n",
                        result.stderr)


def test_a_repeated_row_can_bring_the_failure(judge):
    result = judge(text(drive("a") + drive("a", fails=True)[-1:]))
    assert "Scored: 1 that failed" in result.stdout


PACKED = gzip.compress(text(FLEET).encode())


@pytest.mark.parametrize("content, cause", [
    (text(drive("a")[::-1]), "in.csv:3: drive a goes back from 2020-01-14 to 2020-01-13"),
    (text(["13/1/18,a,ST1,1,0,200,0,0,0"]), 'in.csv:2: the date "13/1/18" is neither'),
    (text(["2019-02-30,a,ST1,1,0,200,0,0,0"]), 'in.csv:2: the date "2019-02-30" is neither'),
    (text(FLEET, HEADER.replace("failure", "x")), "in.csv:1: no column failure"),
    (text(FLEET, HEADER.replace("_raw", "")), "in.csv:1: one of the columns smart_5_raw"),
    (text(FLEET, HEADER + ",model"), "in.csv:1: there are two columns model"),
    (text(FLEET) + text(FLEET), "in.csv:221: a second header"),
    (text(FLEET).replace("\n", "\r"), "in.csv:1: lines must end in LF or CRLF"),
    (text(FLEET).encode("utf-16"), "in.csv:1: this is not text in ASCII or UTF-8"),
    (text(["x" * 70000]), "in.csv:2: the line is too long"),
    (PACKED[:len(PACKED) // 2], r"in.csv:\d+: the gzip data is cut off"),
    (PACKED[:-4], r"in.csv:\d+: the gzip data is cut off"),
    (PACKED[:-8] + bytes(8), r"in.csv:\d+: the gzip data is damaged"),
    (text([]), "in.csv: there is no row to judge"),
    ("", "in.csv: there is no row to judge"),
], ids=lambda value: value if "in.csv" in str(value) else "")
def test_bad_input_is_named_and_gives_no_figures(judge, content, cause):
    result = judge(content)
    assert (result.returncode, result.stdout) == (2, "")
    assert re.search(cause, result.stderr)


def test_a_path_without_data_is_named(tmp_path):
    with zipfile.ZipFile(tmp_path / "data.zip", "w") as archive:
        archive.writestr("day.csv", text(FLEET))
    (tmp_path / "empty").mkdir()
    for name, cause in [("data.zip", "data.zip:1: this is a zip file"),
                        (".", "1 zip file not read"),
                        ("empty", "empty: no .csv or .csv.gz file"),
                        ("absent", "absent: No such file")]:
        result = run(tmp_path / name)
        assert result.returncode == 2 and cause in result.stderr


@pytest.mark.parametrize("start", ["the caller", "the build", "the root"])
def test_make_takes_any_path(tmp_path, start):
    caller = tmp_path / "it's here"
    path = caller / "Drive Stats (it's \"new\")"
    download(path)
    given = {"the caller": path.name, "the build": os.path.relpath(path, BUILD),
             "the root": path}[start]
    result = subprocess.run(["make", "-s", "-C", BUILD, "-o", "bench/backtest/backtest", "backtest",
                             f"DRIVE_STATS={given}"], cwd=caller, capture_output=True, text=True,
                            env={**os.environ, "PWD": str(caller)}, timeout=120)
    assert scores(result) == SCORES
