import json
import re

import pytest

from lims.cli import COMMANDS, main
from tests.commands import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
INTERFACES = (ROOT / "docs" / "interfaces.md").read_text()


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_somewhere(page):
    broken = []
    for name, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / name if name else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(f"{name}#{anchor}")
    assert broken == []


def test_the_readme_leads_to_every_page():
    readme = PAGES[0].read_text()
    assert [page.name for page in PAGES[1:] if f"({page.relative_to(ROOT)})" not in readme] == []


def test_every_command_is_listed():
    assert [name for name in COMMANDS if f"`plumbline {name}" not in INTERFACES] == []


def test_the_example_programme_is_judged(tmp_path, capsys):
    (tmp_path / "example.json").write_text(re.search(r"<<'JSON'\n(.*)\nJSON\n", INTERFACES, re.DOTALL).group(1))
    assert main(["evaluate", str(tmp_path / "example.json")]) == 0
    assert any(finding["figures"].get("ce_ah") == 81.6 for finding in json.loads(capsys.readouterr().out)["findings"])
