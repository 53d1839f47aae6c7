"""The read-only OPC UA server that publishes the results."""
