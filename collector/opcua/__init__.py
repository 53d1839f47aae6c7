"""OPC UA by polling or subscription. Only read services are used."""
