"""Adds this door to the application."""

from fastapi import FastAPI

from cordboard.api.context import changes, metadata, profiles, queries


def install(app: FastAPI) -> None:
    for module in (queries, changes, profiles, metadata):
        app.router.routes += module.routes
