"""Adds this door to the application."""

from fastapi import FastAPI
from starlette.types import ASGIApp

from cordboard.api.native import (
    account,
    actions,
    audit,
    capture,
    configuration,
    conversations,
    credentials,
    customers,
    description,
    desk,
    drafts,
    editing,
    events,
    filters,
    forecasts,
    health,
    icons,
    imports,
    insight,
    lists,
    mails,
    me,
    problems,
    sessions,
    tasks,
    team,
    users,
)
from cordboard.api.native.shortcut import Shortcut

_BUSIEST = (capture, me, actions)


def with_shortcut(app: FastAPI) -> ASGIApp:
    return Shortcut(app, (route for module in _BUSIEST for route in module.router.routes))


def install(app: FastAPI) -> None:
    problems.install_handlers(app)
    for module in (
        *_BUSIEST,  # Routes are tried in order.
        tasks,
        events,
        desk,
        drafts,
        lists,
        filters,
        account,
        credentials,
        audit,
        icons,
        sessions,
        customers,
        conversations,
        mails,
        users,
        configuration,
        editing,
        team,
        imports,
        insight,
        forecasts,
        health,
        description,
    ):
        app.router.routes += module.router.routes
