"""All links of the manual resolve, and the flags and functions that its text names exist."""

import re
from urllib.parse import unquote

import pytest
from manual_pages import DOCS, FENCE, README, ROOT, TUTORIALS, find_command, flags_in, flags_of

import somatherm


@pytest.mark.parametrize("page", ["README.md", *TUTORIALS])
def test_names_in_the_text_exist(page):
    for span in re.findall(r"`([^`]+)`", FENCE.sub("", (ROOT / page).read_text("utf-8"))):
        arguments = span.split()[1:] if span.startswith("somatherm ") else []
        assert flags_in(span) <= flags_of(find_command(arguments)[0]), span
        if name := re.match(r"somatherm\.(\w+)\(", span):
            assert name[1] in somatherm.__all__


def anchors(page):
    """The anchors that GitHub gives to a page's headings."""
    headings = re.findall(r"^#+ (.*)$", FENCE.sub("", page.read_text("utf-8")), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_every_link_resolves():
    broken = []
    for page in [ROOT / "README.md", *DOCS.rglob("*.md")]:
        for link in re.findall(r"\]\((?!\w+:)([^)\s]+)\)", FENCE.sub("", page.read_text("utf-8"))):
            path, _, anchor = unquote(link).partition("#")
            target = page.parent / path if path else page
            if not target.exists() or (anchor and anchor not in anchors(target)):
                broken.append(f"{page.name}: {link}")
    assert not broken


def test_the_readme_lists_every_page():
    listed = re.findall(r"\]\(docs/([\w-]+\.md)\)", README.split("## Manual")[1])
    assert {page.name for page in DOCS.glob("*.md")} <= set(listed)
