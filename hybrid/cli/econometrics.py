"""The commands of ``hybrid.econometrics``."""

import typer

from hybrid.cli import demand, model

app = typer.Typer()
app.add_typer(model.app)
app.add_typer(demand.app)
