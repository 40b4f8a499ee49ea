"""Lets MkDocs build the manual from pages whose links are right for a reader of the checkout.

The pages outside docs/ join the site, and so does each source file that a page links to.
"""

import os
import re
from pathlib import Path
from typing import Any

from mkdocs.structure.files import File, Files

ROOT = Path(__file__).resolve().parents[1]
DOCS = ROOT / "docs"
OUTER_PAGES = {
    "README.md": "index.md",
    "CONTRIBUTING.md": "contributing.md",
    "CHANGELOG.md": "changelog.md",
    "bench/README.md": "benchmarks.md",
}
LINK = re.compile(r"(?<=\]\()(?!\w+:|#)[^)#\s]+")


def place_in_site(path: Path) -> str:
    if path.is_relative_to(DOCS):
        return str(path.relative_to(DOCS))
    name = str(path.relative_to(ROOT))
    return OUTER_PAGES.get(name, f"source/{name}.txt")


def on_files(files: Files, config: Any) -> Files:
    pages = [ROOT / name for name in OUTER_PAGES]
    linked = {
        (page.parent / link).resolve()
        for page in [*pages, *DOCS.rglob("*.md")]
        for link in LINK.findall(page.read_text())
    }
    for path in sorted({*pages, *linked}):
        if path.is_file() and not path.is_relative_to(DOCS):
            files.append(File.generated(config, place_in_site(path), abs_src_path=str(path)))
    return files


def on_page_markdown(markdown: str, page: Any, **_others: Any) -> str:
    folder, site_folder = Path(page.file.abs_src_path).parent, Path(page.file.src_uri).parent
    return LINK.sub(
        lambda link: os.path.relpath(place_in_site((folder / link[0]).resolve()), site_folder),
        markdown,
    )
