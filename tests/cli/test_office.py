"""What an office needs of the command: a template, solved rows apart, and a true exit status."""

import csv
import errno
import json
import signal
import subprocess
import sys
from pathlib import Path

import openpyxl
import pytest

import freqdesign as fd
from freqdesign.report.page import Report
from freqdesign.studies.data_sheet.reading import keys_of
from freqdesign.studies.lists.meanings import heading_of, meaning
from freqdesign.studies.lists.sources import read_source
from freqdesign.studies.loading import BY_KIND
from freqdesign.studies.study import flattened

HEADER = "tag,kind,type,process gain (1/min),process dead time (min),band (%),ms"


def listed(*bands, header=HEADER):
    rows = (f"T{n},generic,integrating,1,1,{band},1.8" for n, band in enumerate(bands, 1))
    Path("loops.csv").write_text("\n".join([header, *rows]))
    return "loops.csv"


def hear_interrupts():
    """A job in the background starts with Ctrl-C ignored."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)


def test_a_solved_row_is_counted_apart_and_fails_only_strictly(run):
    status, output, _ = run("check", listed(300, "-"), "--output", "results.csv")
    assert status == 0
    assert "2 loops: 1 passes, 1 solved for, 0 fail." in output
    assert "T2: controller.band was left out" in output
    with open("results.csv", encoding="utf-8-sig") as file:
        assert [row["solved"] for row in csv.DictReader(file)] == ["", "controller.band"]
    status, output, errors = run("check", "loops.csv", "--strict", "--json")
    assert (status, "'T2'" in errors) == (1, True)
    assert [json.loads(line)["passed"] for line in output.splitlines()] == [True, True]
    assert run("check", listed(300), "--strict")[0] == 0
    assert run("check", "loops.csv", "loops.csv", "--strict")[0] == 1  # a tag that is used twice


@pytest.mark.parametrize(
    ("column", "status", "message"),
    [("Width=band", 0, ""), ("Wdith=band", 2, "no list has a column 'Wdith'"),
     ("Width=bnad", 2, "did you mean 'controller.band'"), ("Width", 2, "Heading=key")],
)  # fmt: skip
def test_column(run, column, status, message):
    found = run("check", listed(300, header=HEADER.replace("band", "Width")), "--column", column)
    assert (found[0], message in found[2]) == (status, True)


@pytest.mark.parametrize("system", ["si", "us"])
def test_the_template_holds_every_key_and_reads_back(run, system):
    assert run("example", "list", "--output", "loops.xlsx", "--units", system)[0] == 0
    book, source = openpyxl.load_workbook("loops.xlsx"), read_source("loops.xlsx")
    assert len(source.notes) == 1  # on the sheet of instructions
    for kind, entry in zip(BY_KIND, source.entries, strict=True):
        page, group, keys = book[kind.capitalize()], "", set()
        for above, cell in zip(page[1], page[2], strict=True):
            group = above.value or group
            found = {key.name for key in meaning(heading_of(cell.value, "", group), kind).keys}
            assert cell.value in ("Tag", "Notes") or f"Key: {min(found)}" in cell.comment.text
            keys |= found
        assert keys == keys_of(BY_KIND[kind]).keys() - {"format", "kind"}
        assert page.data_validations.count
        own, starter = entry.study(), fd.example(kind)
        assert dict(flattened(own.to_dict())).keys() == dict(flattened(starter.to_dict())).keys()
        assert own.nominal_check().reserve == pytest.approx(starter.nominal_check().reserve, 0.01)
    assert run("example", "list", "--output", "loops.xlsx")[0] == 2


@pytest.mark.parametrize(
    ("error", "words"),
    [(OSError(errno.ENOSPC, "No space left on device"), "No space"), (MemoryError(), "memory")],
)
def test_a_fault_of_the_machine_is_one_line(run, monkeypatch, error, words):
    def fail(*_):
        raise error

    monkeypatch.setattr(Report, "add", fail)
    status, _, errors = run("check", listed(50, 300), "--report", "r.html")
    assert (status, errors.count("\n"), words in errors) == (2, 1, True)
    assert not Path("r.html").exists()


@pytest.mark.parametrize(
    ("fault", "status"),
    [(f"signal.raise_signal({signal.SIGINT:d})", 130), ("raise MemoryError", 2)],
)
def test_a_stop_while_the_libraries_load_is_one_line(tmp_path, fault, status):
    (tmp_path / "numpy.py").write_text(f"import signal\n{fault}\n")
    command = [sys.executable, "-m", "freqdesign", "example"]
    done = subprocess.run(
        command, cwd=tmp_path, capture_output=True, text=True, timeout=60, check=False,
        preexec_fn=None if sys.platform == "win32" else hear_interrupts,
    )  # fmt: skip
    assert (done.returncode, done.stderr.count("\n")) == (status, 1)
