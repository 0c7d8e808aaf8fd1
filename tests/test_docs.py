"""The manual's examples run, and its links lead somewhere.

Each page's `python` and `sh` fences run in order, in a new workflow folder that also holds
examples/. Its Python fences share their variables; each shell fence starts afresh. A fence marked
file="NAME" is written to that file instead, and one marked title="…" is passed over.
"""

import os
import re
import shutil
import subprocess
import sys
import textwrap
import zipfile
from pathlib import Path
from urllib.parse import unquote, urlsplit

import pytest

from retrocohort.cli.main import main

ROOT = Path(__file__).parents[1]
PAGES = [*ROOT.glob("README.md"), *ROOT.glob("config/README.md"), *sorted(ROOT.glob("docs/*.md"))]
DOWNLOAD = "ZZIR62DT.zip"  # the DHS model file, for the pages that use it
FENCE = re.compile(r"^( *```+)(\w*)([^\n`]*)\n(.*?)^\1$", re.MULTILINE | re.DOTALL)


def pages(paths):
    return pytest.mark.parametrize("page", paths, ids=lambda x: x.relative_to(ROOT).as_posix())


def steps(page):
    """A page's fences as Python statements. A traceback gives the page's own line numbers."""
    text = page.read_text(encoding="utf-8")
    for fence in FENCE.finditer(text):
        language, marks, code = fence[2], fence[3], textwrap.dedent(fence[4])
        placed = "\n" * text.count("\n", 0, fence.start(4)) + code
        if file := re.search(r'file="([^"]+)"', marks):
            yield f"Path({file[1]!r}).parent.mkdir(parents=True, exist_ok=True)"
            yield f"Path({file[1]!r}).write_text({code!r}, encoding='utf-8')"
        elif "title=" in marks:
            continue
        elif language == "python":
            yield f"exec(compile({placed!r}, {str(page)!r}, 'exec'), shared)"
        elif language == "sh":
            yield f"if call(['sh', '-exc', {code!r}]): raise SystemExit('That command failed.')"


def run_examples(page, folder):
    assert main(["init", str(folder)]) == 0
    shutil.copytree(ROOT / "examples", folder / "examples")
    opening = ["from pathlib import Path", "from subprocess import call"]
    program = [*opening, "shared = {'__name__': '__main__'}", *steps(page)]
    return subprocess.run(
        [sys.executable, "-u", "-c", "\n".join(program)],
        cwd=folder,
        env=os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"},
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    )


def prose(page):
    return FENCE.sub("", page.read_text(encoding="utf-8"))


def anchors(page):
    """The names that GitHub gives a page's headings."""
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def broken_links(page):
    for link in re.findall(r"\]\(([^)\s]+)", re.sub(r"`[^`]*`", "", prose(page))):
        address = urlsplit(unquote(link))
        target = page.parent / address.path if address.path else page
        heading = address.fragment if target.suffix == ".md" else ""
        if not address.scheme and (
            not target.exists() or (heading and heading not in anchors(target))
        ):
            yield link


@pages([page for page in PAGES if any(steps(page))])
def test_examples_run(page, tmp_path, request):
    if any(DOWNLOAD in step for step in steps(page)):
        recode = request.getfixturevalue("outside_data") / "dhs_model/zzir62_subset.dta"
        with zipfile.ZipFile(tmp_path / DOWNLOAD, "w") as download:
            download.write(recode, "ZZIR62FL.DTA")
    done = run_examples(page, tmp_path)
    assert done.returncode == 0, done.stdout[-4000:]


@pages(PAGES)
def test_links_lead_to_a_file_and_a_heading(page):
    assert list(broken_links(page)) == []


@pytest.mark.parametrize("language, failing", [("sh", "false\ntrue"), ("python", "1 / 0")])
def test_a_faulty_page_is_caught(tmp_path, language, failing):
    page = tmp_path / "page.md"
    page.write_text(
        "# A `b`\n[good](#a-b) [bad](page.md#c) [lost](lost.md)\n"
        '```text file="in/x"\nhello\n```\n```sh title="never"\nfalse\n```\n'
        "```python\nword = open('in/x').read()\n```\n```python\nprint(word.upper())\n```\n"
        f"```{language}\n{failing}\n```\n"
    )
    done = run_examples(page, tmp_path / "folder")
    assert done.returncode == 1 and "HELLO" in done.stdout
    assert list(broken_links(page)) == ["page.md#c", "lost.md"]
