import inspect
import re
import shlex

import pytest

import reference_pages
from support.data import PROJECT
from vesselseg.cli.main import parse
from vesselseg.cli.options import given_changes
from vesselseg.config import Settings

PAGES = sorted([*PROJECT.glob("*.md"), *PROJECT.glob("docs/*.md")])


def test_the_reference_pages_match_the_code():
    for page, name, text in reference_pages.tables():
        current = text in (PROJECT / "docs" / page).read_text(encoding="utf-8")
        assert current, f"{name} in {page} is stale; run `python -m reference_pages` in Testing"


def test_the_example_of_the_simulated_head_runs():
    page = (PROJECT / "docs" / "simulated-head.md").read_text(encoding="utf-8")
    names = {}
    exec(re.search(r"```python\n(.*?)```", page, re.DOTALL)[1], names)
    head = names["head"]
    assert head.truth.array.any()
    documented = re.findall(r"^\| `(\w+)` \|", page, re.MULTILINE)
    assert documented == [*inspect.signature(names["simulate_head"]).parameters, *vars(head)]


@pytest.mark.parametrize(
    "page",
    # That page's method exists only in its own test.
    [page for page in PAGES if page.name != "adding-a-method.md"],
    ids=lambda page: page.name,
)
def test_commands_are_valid_and_can_be_run_one_after_another(page):
    text = page.read_text(encoding="utf-8")
    table = re.findall(r"\| `vesselseg ([^`]*)` \|$", text, re.MULTILINE)
    blocks = re.findall(r"^```\w*\n(.*?)^```", text, re.MULTILINE | re.DOTALL)
    in_block = re.compile(r"^(?:\.venv/bin/)?vesselseg (.*)", re.MULTILINE)
    for lines in [table, *map(in_block.findall, blocks)]:
        written = set()
        for line in lines:
            arguments = parse(shlex.split(line, comments=True))
            if hasattr(arguments, "changes"):
                Settings().updated(given_changes(arguments))
            if getattr(arguments, "output", None) and not getattr(arguments, "resume", False):
                assert arguments.output not in written, f"{line} would be refused"
                written.add(arguments.output)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(
        r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")
    ):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"


def test_each_equation_is_in_the_file_that_the_architecture_page_names():
    page = (PROJECT / "docs" / "architecture.md").read_text(encoding="utf-8")
    rows = re.findall(r"\|([^|\n]*)\| `(\S+/\S+\.py)` \|$", page, re.MULTILINE)
    assert len(rows) > 20
    for equations, file in rows:
        source = (PROJECT / "VesselSegModule" / "vesselseg" / file).read_text(encoding="utf-8")
        for number in re.findall(r"\(\d+\)", equations):
            assert number in source, f"{number} in {file}"
