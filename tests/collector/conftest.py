from collector.event_loop import new_event_loop


def pytest_asyncio_loop_factories():
    """The collectors are tested in the loop that the service polls in."""
    return {"service": new_event_loop}
