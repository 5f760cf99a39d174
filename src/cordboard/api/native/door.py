"""Adds this door to the application."""

from fastapi import FastAPI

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


def install(app: FastAPI) -> None:
    problems.install_handlers(app)
    # Routes are tried in order, so the busiest come first.
    for module in (
        capture,
        me,
        actions,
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
