"""Puts the manual's pages that are outside docs/ into the site, and points links at them there."""

import posixpath
import re
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page

_OUTSIDE = {"CONTRIBUTING.md": "contributing.md", "data/README.md": "bundled-data.md"}


def on_files(files: Files, config: MkDocsConfig) -> Files:
    for source, name in _OUTSIDE.items():
        text = (Path(config.docs_dir).parent / source).read_text(encoding="utf-8")
        files.append(File.generated(config, name, content=text))
    return files


def on_page_markdown(markdown: str, page: Page, **_: object) -> str:
    name = page.file.src_uri
    source = next((path for path in _OUTSIDE if _OUTSIDE[path] == name), f"docs/{name}")

    def in_site(link: re.Match[str]) -> str:
        target = posixpath.normpath(posixpath.join(posixpath.dirname(source), link[0]))
        moved = f"docs/{_OUTSIDE[target]}" if target in _OUTSIDE else target
        return posixpath.relpath(moved, posixpath.dirname(f"docs/{name}"))

    return re.sub(r"(?<=\]\()[\w./-]+(?=[#)])", in_site, markdown)
