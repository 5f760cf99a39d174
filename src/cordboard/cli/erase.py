"""cordboard erase"""

from typing import Annotated

import typer

from cordboard.cli.client import connect, json_of


def erase(
    customer: Annotated[str, typer.Argument(help="The customer's id.")],
    tenant: Annotated[str | None, typer.Option(help="Needed if there are several.")] = None,
) -> None:
    """Erase a customer's profile, journey, conversations and task data, for good."""
    with connect() as client:
        body = {"customer_id": customer, "tenant": tenant}
        erased = json_of(client.post("/erasures", json=body))
    print(f"Erased the customer. Tasks: {erased['tasks']}, services: {erased['services']}.")
