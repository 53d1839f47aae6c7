"""The command that sends the store's data to InfluxDB again."""

from contextlib import ExitStack, suppress
from typing import Annotated

import typer

from slurrywatch.cli.options import Area, PlantFile, Since, option, plant_or_area, time_option
from slurrywatch.cli.stored import Pumps
from slurrywatch.errors import InputError, ServiceError

SetAside = Annotated[bool, typer.Option("--set-aside", help="Only the lines that InfluxDB refused.")]


def resend(
    plant_file: PlantFile,
    since: Since = None,
    pumps: Pumps = None,
    area: Area = None,
    set_aside: SetAside = False,
) -> None:
    """Send what the store has to InfluxDB again, also while the service runs."""
    from slurrywatch.influx.resend import queue_again, queue_set_aside
    from slurrywatch.influx.writer import BacklogSender
    from slurrywatch.plant.base import require_known
    from slurrywatch.store.database import Database
    from slurrywatch.store.lock import sole_writer

    plant = plant_or_area(plant_file, area, live=True)
    if not plant.influxdb:
        raise InputError("has no influxdb section, so there is nowhere to send to", plant_file)
    if set_aside and (since or pumps):
        raise InputError("--set-aside sends every line that was set aside; leave out --from and --pump")
    with option("--pump"):
        for pump_id in pumps or ():
            require_known(pump_id, list(plant.pumps), "pump")
    start, sender = time_option(plant, "--from", since) or 0, None
    with Database(plant.store.path) as db, ExitStack() as stack:
        with suppress(ServiceError):  # whoever holds the lock does the sending
            stack.enter_context(sole_writer(plant.store.path))
            sender = stack.enter_context(BacklogSender(plant, db))
        send = sender.send_all if sender else lambda: None
        if set_aside:
            print(f"Queued {queue_set_aside(plant, db):,} lines that were set aside.")
        else:
            queue_again(plant, db, start, list(dict.fromkeys(pumps)) if pumps else None, send)
        send()
    if not sender:
        print("The data is queued. The slurrywatch that is using this store sends it.")
    else:
        print("\n".join(f"Note: {note}" for note in sender.notes) or "InfluxDB has confirmed all of it.")
