import re
import tomllib
from pathlib import Path

import key_tables
import pytest

import freqdesign as fd

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
each_page = pytest.mark.parametrize("page", PAGES, ids=[page.name for page in PAGES])


def test_the_key_tables_match_the_models():
    assert key_tables.PAGE.read_text("utf-8") == key_tables.page(), "run tests/key_tables.py"


@each_page
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


@each_page
def test_whole_studies_in_the_docs_can_be_checked(page):
    for block in re.findall(r"```toml\n(.*?)```", page.read_text("utf-8"), re.DOTALL):
        values = tomllib.loads(block)
        assert "kind" not in values or fd.check(values).reason()
