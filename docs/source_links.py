"""An MkDocs hook that gives each source file which the manual links to a page in the site.

Such links leave docs/. They work as they are on GitHub, but the site holds only what is in docs/.
"""

import os
import re
from collections.abc import Iterator
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files

DOCS = Path(__file__).resolve().parent
ROOT = DOCS.parent
LINK = re.compile(r"(?<=\]\()\.\./[^)#]+")
"""The target of a Markdown link that starts by going up a folder."""


def page_of(source: Path) -> Path:
    return DOCS / "source" / f"{source.relative_to(ROOT).as_posix().lstrip('.')}.md"


def source_pages(source: Path) -> Iterator[tuple[Path, str]]:
    """A file's text; or a folder's list of contents, and the pages of all that it lists."""
    if source.is_dir():
        children = sorted(source.glob("[!._]*"))
        body = "\n".join(f"- [{c.name}]({source.name}/{c.name}.md)" for c in children)
        for child in children:
            yield from source_pages(child)
    else:
        body = f"````{source.suffix[1:]}\n{source.read_text(encoding='utf-8')}\n````"
    header = f"---\nsearch: {{exclude: true}}\n---\n# `{source.relative_to(ROOT)}`"
    yield page_of(source), f"{header}\n\n{body}\n"


def on_files(files: Files, config: MkDocsConfig) -> Files:
    added: dict[Path, str] = {}
    for file in files.documentation_pages():
        folder, text = (DOCS / file.src_uri).parent, file.content_string
        for link in LINK.findall(text):
            target = Path(os.path.normpath(folder / link))
            # A link to nothing is left for MkDocs to report.
            if target.exists() and not target.is_relative_to(DOCS):
                added.update(source_pages(target))
                text = text.replace(f"]({link})", f"]({os.path.relpath(page_of(target), folder)})")
        file.content_string = text
    for page, text in added.items():
        files.append(File.generated(config, page.relative_to(DOCS).as_posix(), content=text))
    return files
