"""`grafana push` and `grafana export`."""

from pathlib import Path
from typing import Annotated

import typer

from slurrywatch.cli.options import OutFolder, PlantFile, option

app = typer.Typer(
    no_args_is_help=True, help="Set up Grafana's dashboards and alert rules.", rich_markup_mode=None
)


@app.command()
def push(
    plant_file: PlantFile,
    url: Annotated[str | None, typer.Option(help="In place of grafana.url.")] = None,
    force: Annotated[
        bool, typer.Option("--force", help="Write everything, as after a changed InfluxDB token.")
    ] = False,
) -> None:
    """Set up the data source, folder, dashboards and alert rules. A second run changes nothing."""
    from slurrywatch.grafana.push import push as push_all
    from slurrywatch.plant.load import load_plant
    from slurrywatch.plant.outputs import server_url

    with option("--url"):
        url = url and server_url(url)
    for line in push_all(load_plant(plant_file, live=True), url, force=force):
        print(line)


@app.command()
def export(
    plant_file: Annotated[
        Path | None, typer.Argument(metavar="[PLANT]", help="Gives the data source.")
    ] = None,
    out: OutFolder = Path("provisioning"),
) -> None:
    """Write provisioning files, for /etc/grafana/provisioning."""
    from slurrywatch.grafana.export import export as export_all
    from slurrywatch.plant.load import load_plant

    for path in export_all(load_plant(plant_file) if plant_file else None, out):
        print(f"Wrote {path}")
