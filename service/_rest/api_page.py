"""The page at /docs: the OpenAPI description as plain HTML. It has no script, and loads nothing."""

import json
import re
from base64 import b64encode
from collections.abc import Iterable, Iterator, Mapping, Sequence
from hashlib import sha256
from html import escape
from typing import Any

Node = Mapping[str, Any]

_STYLE = """
:root { color-scheme: light dark; --line: #8884; --faint: #8882; --link: light-dark(#0b5cad, #7db7f5); }
body { font: 15px/1.5 system-ui, sans-serif; max-width: 62rem; margin: 0 auto; padding: 1rem; }
a { color: var(--link); text-decoration: none; }
a:hover { text-decoration: underline; }
code, pre, h3 { font-family: ui-monospace, monospace; }
code { font-size: .92em; }
pre { background: var(--faint); padding: .7rem; overflow-x: auto; }
h3 { font-size: 1rem; margin: 0; }
h3, p, td { overflow-wrap: anywhere; }
section { border-top: 1px solid var(--line); padding: 1rem 0; }
section:target h3 { background: var(--faint); }
p { margin: .4rem 0; }
table { border-collapse: collapse; width: 100%; table-layout: fixed; margin-top: .5rem; }
th, td { text-align: left; vertical-align: top; padding: .2rem .8rem .2rem 0; border-top: 1px solid var(--faint); }
th { font-weight: 600; border: 0; }
th:not(:last-child) { width: 24%; }
nav th:first-child { width: 42%; }
small { opacity: .75; }
@media (max-width: 40rem) {
  thead { display: none; }
  tr, td { display: block; }
  tr { border-top: 1px solid var(--faint); padding: .3rem 0; }
  td { border: 0; padding: 0; }
}
"""
POLICY = (
    "default-src 'none'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; "
    f"style-src 'sha256-{b64encode(sha256(_STYLE.encode()).digest()).decode()}'"
)
_INTRODUCTION = """
<p>A route needs the token unless it says otherwise. The viewer token may call every <code>GET</code>.
<a href="openapi.json">openapi.json</a> has this page as data.
The <a href="#types">types</a> are below the routes.</p>
<pre>curl -H "Authorization: Bearer $MODCO_TOKEN" "$MODCO_URL/v1/runs"</pre>
"""
_LIMITS = {
    "minimum": "at least",
    "exclusiveMinimum": "above",
    "maximum": "at most",
    "exclusiveMaximum": "below",
}
_NO_LIMIT = 1e15
"""A larger bound only keeps a number within 64 bits."""


def api_page(description: Node) -> str:
    title = escape(f"{description['info']['title']} {description['info']['version']}: REST API")
    routes = [
        (f"{method.upper()} {path}", operation)
        for path, operations in description["paths"].items()
        for method, operation in operations.items()
    ]
    index = [(_link(name, "route"), _prose(_first_sentence(operation))) for name, operation in routes]
    types = sorted(description["components"]["schemas"].items())
    return (
        '<!doctype html><html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f"<title>{title}</title><style>{_STYLE}</style></head><body><h1>{title}</h1>{_INTRODUCTION}"
        f"<nav>{_table(['Route', 'What it does'], index)}</nav>"
        f"<main><h2>Routes</h2>{''.join(_route(*route) for route in routes)}"
        f'<h2 id="types">Types</h2>{"".join(_definition(*each) for each in types)}</main></body></html>'
    )


def _first_sentence(operation: Node) -> str:
    return re.split(r"(?<=\.)\s", operation.get("description") or operation.get("summary", ""))[0]


def _route(name: str, operation: Node) -> str:
    parameters = [
        (
            f"{_code(each['name'])} <small>{escape(each['in'])}{', required' * each.get('required', False)}</small>",
            _type(each["schema"]).removesuffix(" or null"),  # An address has no way to say null.
            _about({**each["schema"], **each}),
        )
        for each in operation.get("parameters", ())
    ]
    if body := operation.get("requestBody"):
        parameters.append(("The body", _content(body), _about(body)))
    answers = [
        (_code(code), _content(each), _about(each)) for code, each in sorted(operation["responses"].items())
    ]
    return _section(
        name,
        "route",
        _paragraphs(operation.get("description") or operation.get("summary", "")),
        "" if operation.get("security") else "<p>It needs no token.</p>",
        _table(["Takes", "Type", ""], parameters),
        _table(["Answers", "Type", ""], answers),
    )


def _definition(name: str, schema: Node) -> str:
    fields = [
        (
            _code(key) + " <small>required</small>" * (key in schema.get("required", ())),
            _type(each),
            _about(each),
        )
        for key, each in schema.get("properties", {}).items()
    ]
    shape = _table(["Field", "Type", ""], fields) or f"<p>{_type(schema)}</p>"
    return _section(name, "type", _paragraphs(schema.get("description", "")), shape)


def _content(message: Node) -> str:
    return "<br>".join(
        _type(content.get("schema", {})) if media.endswith("json") else _code(media)
        for media, content in message.get("content", {}).items()
    )


def _type(schema: Node) -> str:
    if "$ref" in schema:
        return _link(schema["$ref"].rpartition("/")[2], "type")
    if forms := schema.get("anyOf") or schema.get("oneOf"):
        return " or ".join(dict.fromkeys(map(_type, forms)))
    if words := [schema["const"]] if "const" in schema else schema.get("enum"):
        return " or ".join(_code(json.dumps(word)) for word in words)
    entry = schema.get("items") or schema.get("additionalProperties")
    if isinstance(entry, dict):
        inner = _type(entry)
        return f"{'list' if 'items' in schema else 'map'} of {f'({inner})' if ' or ' in inner else inner}"
    limits = ", ".join(_limits(schema))
    return escape(
        str(schema.get("format") or schema.get("type", "any"))
    ) + f" <small>{limits}</small>" * bool(limits)


def _limits(schema: Node) -> Iterator[str]:
    for key, words in _LIMITS.items():
        if abs(schema.get(key, _NO_LIMIT)) < _NO_LIMIT:
            yield f"{words} {schema[key]:,.15g}"


def _about(schema: Node) -> str:
    text = _prose(schema.get("description", ""))
    if schema.get("default") in (None, "", [], {}):
        return text
    return f"{text} <small>Default: {_code(json.dumps(schema['default']))}</small>"


def _section(name: str, kind: str, *parts: str) -> str:
    return f'<section id="{_anchor(name, kind)}"><h3>{escape(name)}</h3>{"".join(parts)}</section>'


def _link(name: str, kind: str) -> str:
    return f'<a href="#{_anchor(name, kind)}">{_code(name)}</a>'


def _anchor(name: str, kind: str) -> str:
    return f"{kind}-{re.sub(r'[^A-Za-z0-9_]+', '-', name).strip('-')}"


def _table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    body = "".join(f"<tr>{''.join(f'<td>{cell}</td>' for cell in row)}</tr>" for row in rows)
    head = "".join(f"<th>{heading}</th>" for heading in headings)
    return body and f"<table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>"


def _paragraphs(text: str) -> str:
    """An indented one is an example."""
    return "".join(
        f"<pre>{escape(part)}</pre>" if part.startswith("  ") else f"<p>{_prose(part)}</p>"
        for part in filter(None, text.split("\n\n"))
    )


def _prose(text: str) -> str:
    return re.sub("`([^`]+)`", r"<code>\1</code>", escape(text))


def _code(text: str) -> str:
    return f"<code>{escape(text)}</code>"
