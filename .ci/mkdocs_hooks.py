"""Makes a site of the pages as they stand in the repository, with the README as its front page."""

import re
from pathlib import Path

from mkdocs.structure.files import File

ROOT = Path(__file__).resolve().parent.parent
# A link from a page of docs/ to a file outside it, such as a workflow's configuration.
LINK_TO_THE_TOP = re.compile(r"(?<=\]\()\.\./([^)#]+)")


def place_in_site(path):
    return "index.md" if path == "README.md" else path


def on_files(files, config):
    """Add the files outside docs/ that the manual links to. MkDocs reports any that is missing."""
    linked = {"README.md", "CHANGELOG.md", "CITATION.cff", "LICENSE"}
    for page in files.documentation_pages():
        linked.update(LINK_TO_THE_TOP.findall(page.content_string))
    for path in sorted(linked):
        if (ROOT / path).is_file():
            files.append(File.generated(config, place_in_site(path), abs_src_path=str(ROOT / path)))
    return files


def on_page_markdown(markdown, **_):
    """In the site, the top of the repository and docs/ are one folder."""
    markdown = LINK_TO_THE_TOP.sub(lambda link: place_in_site(link[1]), markdown)
    return re.sub(r'(\]\(|src=")docs/', r"\1", markdown)
