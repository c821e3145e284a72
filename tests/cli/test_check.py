import json
import subprocess
import sys
from pathlib import Path

import pytest
from samples import saved


def test_exit_status_and_one_json_line_for_each_loop(run):
    good, bad = saved("level"), saved("level-second-peak")
    assert run("check", good)[0] == 0
    status, output, _ = run("check", good, bad, "--json")
    assert status == 1
    assert [json.loads(line)["passed"] for line in output.splitlines()] == [True, False]
    status, output, errors = run("check", "absent.toml", bad)
    assert status == 2
    assert "LIC-102 fails" in output
    assert "absent.toml: there is no such file" in errors


def test_answers_follow_the_study_unless_told_otherwise(run):
    assert "2.44 ft" in run("check", saved("level"))[1]
    assert "0.7437 m" in run("check", saved("level"), "--units", "si")[1]
    assert "ft²" not in run("check", saved("level-drum"))[1]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le"])
def test_encoding_and_line_ends_make_no_difference(run, encoding):
    plain = saved("level")
    Path("other.toml").write_bytes(plain.read_text().replace("\n", "\r\n").encode(encoding))
    assert run("check", "other.toml") == run("check", plain)


def test_one_message_lists_every_fault(run):
    file = saved(
        "level",
        ('diameter = "3 ft"', 'diamter = "3 ft"'),
        ("300 gpm", "300 psi"),
        ("3.826 in", "2 in"),
        ("mp = 1.3", "mp = 1"),
    )
    status, output, errors = run("check", file)
    assert (status, output) == (2, "")
    assert errors.startswith("freqdesign: level.toml: 4 faults")
    for part in ("did you mean 'diameter'", "valve.capacity", "sensor.cage_diameter", "require.mp"):
        assert part in errors


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"3 ft"', "3 ft", "line 8: cannot read"),
        ('"3 ft"', "“3 ft”", "straight quotes"),
        ('"3 ft"', "3", "vessel.diameter"),
        ('kind = "level"', 'kind = "levl"', "did you mean 'level'"),
        ("[valve]", "[vessel]", "given twice"),
        ("mp = 1.3", "mp = " + "[" * 5000, "not valid TOML"),
    ],
    ids=range(6),
)
def test_broken_files_get_a_message(run, old, new, message):
    status, _, errors = run("check", saved("level", (old, new)))
    assert status == 2
    assert message in errors


def test_a_tag_cannot_drive_the_terminal(run):
    output = run("check", saved("level", ("LIC-101", r"\u001b[2J[bold]x")))[1]
    assert output.startswith(r"\x1b[2J[bold]x passes")


@pytest.mark.parametrize(("suffix", "mark"), [("png", b"PNG"), ("svg", b"<svg"), ("pdf", b"PDF")])
def test_plot_formats(run, suffix, mark):
    assert run("check", saved("level-second-peak"), "--plot", f"chart.{suffix}")[0] == 1
    assert mark in Path(f"chart.{suffix}").read_bytes()[:400]


@pytest.mark.parametrize("target", ["study.svg", "chart.bmp", "absent/chart.png", "."])
def test_an_unusable_plot_file_is_refused_and_the_input_kept(run, target):
    study = saved("level", path="study.svg")
    before = study.read_text()
    assert run("check", study, "--plot", target)[0] == 2
    assert (study.read_text(), len(list(Path().iterdir()))) == (before, 1)


def test_examples_are_listed_and_printed(run):
    assert "level-second-peak" in run("example")[1]
    assert 'kind = "generic"' in run("example", "generic")[1]
    assert "did you mean 'level'" in run("example", "levle")[2]


def test_a_text_check_loads_no_heavy_library(run):
    code = (
        "import sys, atexit; from freqdesign.cli import main;"
        "heavy = {'control', 'matplotlib', 'sympy', 'pandas', 'scipy.optimize'};"
        "heavy |= {'jinja2', 'openpyxl', 'rich.console'};"
        "atexit.register(lambda: print(sorted(heavy & set(sys.modules)))); main(sys.argv[1:])"
    )
    command = [sys.executable, "-c", code, "check", str(saved("level")), str(saved("generic"))]
    output = subprocess.run(command, capture_output=True, encoding="utf-8", check=True).stdout
    assert output.endswith("\n[]\n")
