"""Modbus TCP, RTU over TCP and serial RTU. Only read requests exist here."""
