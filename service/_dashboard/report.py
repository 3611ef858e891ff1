"""A run's page as one file. Its summary and table are plain HTML too, as mail programs run no scripts."""

import base64
import json
import re
import secrets
from html import escape
from string import Template

from modco.service._dashboard import files
from modco.service._dashboard.choice import Choice
from modco.service._dashboard.plain_report import plain_views
from modco.service._dashboard.shortlist_views import chosen_views
from modco.service._dashboard.view_model import view_model_of
from modco.service._dashboard.wording import summary_of
from modco.service._queries import Archive, opened

_IMPORT = re.compile(r'from "\./([\w-]+\.js)"')


def report_of(archive: Archive, run: str, choice: Choice | None = None) -> str:
    status, choice = archive.status(run), choice or Choice()
    view_model = view_model_of(archive, status)
    if choice != Choice():
        view_model = view_model.model_copy(update=dict(chosen_views(archive, run, choice)))
    explanation = archive.explain(run)
    with opened(archive.home.find(run)) as stored:
        summary = [choice.words(), *summary_of(status, stored.plan, view_model.comparison)]
    nonce = secrets.token_hex(16)
    answers = {"status": status, "viewModel": view_model, "explanation": explanation}
    data = {name: answer.model_dump(mode="json") for name, answer in answers.items()}
    return Template((files.FOLDER / "report.html").read_text(encoding="utf-8")).substitute(
        policy=f"{files.POLICY}; script-src 'nonce-{nonce}'",
        nonce=nonce,
        name=escape(status.name),
        run=escape(status.id),
        date=f"{status.timing.updated:%Y-%m-%d %H:%M} UTC",
        headline=escape(view_model.headline),
        summary="".join(f"<p>{escape(paragraph)}</p>" for paragraph in summary if paragraph),
        table=plain_views(view_model, explanation),
        style="".join(_static(name) for name in ("base.css", "run.css")),
        data=json.dumps(data).replace("<", "\\u003c"),
        imports=json.dumps({"imports": _modules("report.js")}),
        plotly=files.plotly_script().read_text(encoding="utf-8"),
    )


def _static(name: str) -> str:
    return files.static_files()[name].read_text(encoding="utf-8")


def _modules(name: str) -> dict[str, str]:
    """An import map that holds the module and all it imports. Such modules can import only by bare name."""
    modules, waiting = {}, {name}
    while waiting:
        source = _static(name := waiting.pop())
        inlined = base64.b64encode(_IMPORT.sub(r'from "\1"', source).encode()).decode()
        modules[name] = f"data:text/javascript;base64,{inlined}"
        waiting |= set(_IMPORT.findall(source)) - modules.keys()
    return modules
