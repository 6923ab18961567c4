"""MkDocs hooks, which let the manual's plain Markdown serve as a site that needs no network.

The README and its neighbours become pages, a link to a source file leads to a listing of it, and
TeX becomes MathML, which browsers typeset by themselves. Symbols such as u_τ get real subscripts.
"""

import html
import logging
import posixpath
import re
from importlib.metadata import distribution
from pathlib import Path

from latex2mathml.converter import convert
from mkdocs.structure.files import File, InclusionLevel

ROOT = Path(__file__).parents[1]
OUTER_PAGES = {
    "README.md": "index.md",
    "CHANGELOG.md": "changelog.md",
    "CONTRIBUTING.md": "contributing.md",
}
MATH_FONT = "ziamath/fonts/STIXTwoMath-Regular.ttf"

# Code comes first, so that what looks like a link inside it is passed over.
_LINK = re.compile(r"(?s)```.*?```|`[^`\n]*`|\]\((?!\w+:)([^)#\s]+)")
_TEX = re.compile(r'(?s)<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>')
_FETCHED = re.compile(r'<(?:img|link|script)\b[^>]*\b(?:href|src)="((?:https?:)?//[^"]*)')
# Likewise, code and tags are passed over.
_SUBSCRIPT = re.compile(r"(?s)<code.*?</code>|<[^>]*>|\b(Re|[^\W\d_])_([^\W\d_])\b")


def on_files(files, config):
    for name, page in OUTER_PAGES.items():
        files.append(File.generated(config, page, content=(ROOT / name).read_text("utf8")))
    for page in files.documentation_pages():
        page.content_string = _with_site_links(page, files, config)
    font = distribution("ziamath").locate_file(MATH_FONT)
    files.append(File.generated(config, "site/math.ttf", abs_src_path=str(font)))
    return files


def on_page_content(content, **_):
    def typeset(found):
        tag, tex = found.groups()
        mathml = convert(html.unescape(tex), display="block" if tag == "div" else "inline")
        # A bar is an absolute value or a norm, which takes no space round it.
        mathml = re.sub(r"<mo[^>]*>(&#x0007C;|&#x02016;)</mo>", r"<mtext>\1</mtext>", mathml)
        return f'<{tag} class="arithmatex">{mathml}</{tag}>'

    def lower(found):
        return f"{found[1]}<sub>{found[2]}</sub>" if found[1] else found[0]

    return _SUBSCRIPT.sub(lower, _TEX.sub(typeset, content))


def on_post_page(output, page, **_):
    for address in _FETCHED.findall(output):
        logging.getLogger("mkdocs").warning("%s needs the network: %s", page.url, address)


def _with_site_links(page, files, config):
    """The page's text, with links from the checkout's layout turned into the site's."""
    here = posixpath.dirname(page.src_uri)
    folder = "." if page.src_uri in OUTER_PAGES.values() else f"docs/{here}"

    def relink(found):
        if found[1] is None:
            return found[0]
        path = posixpath.normpath(posixpath.join(folder, found[1]))
        if path.startswith("docs/"):
            target = path.removeprefix("docs/")
        else:
            target = OUTER_PAGES.get(path) or _add_listing(path, files, config)
        return "](" + posixpath.relpath(target, here or ".")

    return _LINK.sub(relink, page.content_string)


def _add_listing(path, files, config):
    """A page that shows a file of the checkout, or those of a folder. MkDocs reports a miss."""
    source, page = ROOT / path, f"source/{path.replace('/', '-').lstrip('.')}.md"
    if source.exists() and page not in files.src_uris:
        text = f"---\nsearch: {{exclude: true}}\n---\n# {path}\n"
        for file in sorted(source.glob("*.*")) if source.is_dir() else [source]:
            text += f"\n## {file.name}\n" if source.is_dir() else ""
            text += f"\n````{file.suffix[1:]}\n{file.read_text('utf8')}````\n"
        unlisted = InclusionLevel.NOT_IN_NAV
        files.append(File.generated(config, page, content=text, inclusion=unlisted))
    return page
