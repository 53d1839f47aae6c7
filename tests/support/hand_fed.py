"""The service on a real store, given its scans by hand, so that days pass in a moment."""

from unittest import mock

from slurrywatch.service import monitor


class HandFedService:
    def __init__(self, plant, now=0):
        self.monitor = monitor.Monitor(plant)
        with mock.patch.object(monitor, "now_ms", return_value=now):
            self.monitor.open()
        self.monitor.processor.wear.work(60)
        self.channels = self.monitor.processor.pipeline.channels

    def feed(self, readings):
        """The readings are in the units of the plant file, whose density register counts kg/m³."""
        raw = readings.values * [1000 if signal == "density" else 1 for _, signal in self.channels]
        readings = type(readings)(readings.times, raw, readings.quality)
        for row in range(len(readings.times)):
            self.monitor.processor.add(readings.rows(slice(row, row + 1)), self.monitor.faults())
            self.monitor.processor.step()
            self.monitor.store_writer.step()

    def stop(self):
        self.monitor.store_writer.start()
        self.monitor.close()

    def kill(self):
        self.monitor.store_writer.close()
