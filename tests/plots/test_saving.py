import pytest
from matplotlib import rc_context
from matplotlib.figure import Figure

import freqdesign as fd
from freqdesign.plots import nyquist
from freqdesign.plots.saving import figure_bytes, figure_format


def chart(label="loop"):
    return nyquist({label: fd.lag(1)}, ax=Figure().add_subplot()).figure


@pytest.mark.parametrize(
    ("suffix", "start"), [(".png", b"\x89PNG"), (".svg", b"<?xml"), (".PDF", b"%PDF")]
)
def test_the_same_chart_gives_the_same_undated_bytes(suffix, start):
    first = figure_bytes(chart(), suffix)
    assert first.startswith(start)
    assert first == figure_bytes(chart(), suffix)
    assert b"CreationDate" not in first
    assert b"dc:date" not in first


@pytest.mark.parametrize("path", ["chart.jpg", "chart", "png", "chart.png.txt"])
def test_other_formats_are_refused(path):
    with pytest.raises(fd.InputError, match=r"\.png, \.svg or \.pdf"):
        figure_format(path)
    with pytest.raises(fd.InputError):
        figure_bytes(Figure(), path)


def test_a_label_is_shown_as_typed():
    with rc_context({"svg.fonttype": "none"}):
        page = figure_bytes(chart("_a $\\bad{$ \\$ b\x1b"), ".svg").decode()
    assert "_a $\\bad{$ \\$ b\\x1b</text>" in page
