"""For MkDocs: puts the files outside docs/ that pages link to into the site."""

from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files

_ROOT = Path(__file__).parents[1]
_PAGES = ("CONTRIBUTING.md", "SECURITY.md")


def on_files(files: Files, config: MkDocsConfig) -> Files:
    examples = (each for each in (_ROOT / "examples").rglob("*") if each.is_file())
    for path in (*(_ROOT / name for name in _PAGES), *examples):
        name = path.relative_to(_ROOT).as_posix()
        files.append(File.generated(config, name, abs_src_path=str(path)))
    return files


def on_page_markdown(markdown: str, **_: object) -> str:
    for outside in ("examples/", *_PAGES):
        markdown = markdown.replace(f"../{outside}", outside)
    return markdown.replace("](docs/", "](")
