"""The promises that the package and the book make about their own structure."""

import ast
import inspect
import re
from pathlib import Path

import pytest

import finitesample as fs
from finitesample.reporting.replication import VERDICTS

ROOT = Path(__file__).parents[1]
FORBIDDEN = {
    "model": {"simulation", "inference"},
    "simulation": {"model", "inference"},
    "reporting": {"model", "simulation", "inference"},
    "datasets": {"model", "simulation", "inference"},
}


@pytest.mark.parametrize("layer", FORBIDDEN)
def test_imports_run_one_way(layer):
    imported = {
        node.module.split(".")[1]
        for file in (ROOT / "src" / "finitesample" / layer).rglob("*.py")
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8")))
        if isinstance(node, ast.ImportFrom) and node.module.startswith("finitesample.")
    }
    assert imported
    assert not imported & FORBIDDEN[layer]


def test_every_public_name_is_in_the_api_pages():
    pages = (ROOT / "book" / "appendices" / "api").glob("*.md")
    text = "".join(page.read_text(encoding="utf-8") for page in pages)
    assert set(fs.__all__) <= set(
        re.findall(r"\.\. auto\w+:: (?:finitesample\.)?(\w+)", text)
    )


def test_the_reading_order_names_modules_that_exist():
    page = (ROOT / "book" / "appendices" / "api.md").read_text(encoding="utf-8")
    paths = re.findall(r"`(\w+/[\w/]*(?:\.py)?)`", page.split("## Reading the")[1])
    source = ROOT / "src" / "finitesample"
    assert len(paths) >= 12
    assert not [
        p for p in paths if p != "src/finitesample/" and not (source / p).exists()
    ]


def public_callables():
    for module in (fs, fs.datasets, fs.rivals):
        for name in module.__all__:
            item = getattr(module, name)
            if callable(item):
                yield item
            if inspect.isclass(item):
                methods = inspect.getmembers(item, inspect.isroutine)
                yield from (method for key, method in methods if key[0] != "_")


def test_every_public_function_has_an_example():
    assert not [f.__qualname__ for f in public_callables() if ">>>" not in f.__doc__]


def test_every_statistical_function_cites_the_bibliography():
    bibliography = (ROOT / "book" / "references.bib").read_text(encoding="utf-8")
    # A key such as DufourKhalaf2000 gives a first author and a year.
    works = re.findall(r"@\w+\{([A-Z][a-z]+)[A-Za-z]*(\d{4}),", bibliography)
    cited = re.compile("|".join(rf"{who}\D{{1,40}}{year}" for who, year in works))
    assert not [
        function.__name__
        for function in public_callables()
        if inspect.isfunction(function)
        and "." not in function.__qualname__
        and function.__module__.split(".")[1] in ("inference", "simulation")
        and not cited.search(function.__doc__)
    ]


def test_the_record_has_a_verdict_on_every_printed_table():
    record = (ROOT / "book" / "appendices" / "replication.md").read_text(
        encoding="utf-8"
    )
    tables = {
        "Dufour and Khalaf (2000)": 7,
        "Dufour and Khalaf (1998)": 11,
        "Dufour and Torrès (1998)": 11,
        "Ray, Ravikumar and Savin (1998)": 2,
    }
    for paper, count in tables.items():
        section = record.split(f"\n## {paper}\n")[1].split("\n## ")[0]
        rows = re.findall(
            r"^\| \{ref\}`Tables? (\d+).*?\|.*?\| (.*?) \|", section, re.M
        )
        assert {int(number) for number, _ in rows} == set(range(1, count + 1))
        assert {verdict for _, verdict in rows} <= set(VERDICTS)
