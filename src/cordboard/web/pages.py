"""Renders the console's pages. They hold no inline script or style, which the policy forbids."""

from typing import Any

from fastapi import Request
from fastapi.responses import HTMLResponse
from jinja2 import Environment, PackageLoader, StrictUndefined

from cordboard.api.iwd.call import set_cookies
from cordboard.policy.task import EVENT_TYPES

_templates = Environment(
    loader=PackageLoader("cordboard.web"), autoescape=True, undefined=StrictUndefined
)


def render(request: Request, template: str, status: int = 200, **values: Any) -> HTMLResponse:
    text = _templates.get_template(template).render(values, page=template, event_types=EVENT_TYPES)
    response = HTMLResponse(text, status)
    set_cookies(request, response)  # The pages' scripts call the iWD API.
    return response
