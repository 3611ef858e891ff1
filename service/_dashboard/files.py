"""The files of the pages, and what a browser may do with them."""

from importlib.resources import files
from pathlib import Path

FOLDER = Path(__file__).parent

POLICY = (
    "default-src 'none'; base-uri 'none'; form-action 'none'; img-src data:; style-src 'self' 'unsafe-inline'"
)
"""Each page adds the scripts that it may run. Inline styles are plotly's."""


def static_files() -> dict[str, Path]:
    return {file.name: file for file in sorted((FOLDER / "static").iterdir())}


def plotly_script() -> Path:
    return Path(str(files("plotly") / "package_data" / "plotly.min.js"))
