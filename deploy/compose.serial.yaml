# Gives the service a serial port, for Modbus RTU. Set SERIAL_PORT and SERIAL_GROUP in .env, write
# `device: /dev/ttyPLC` in the plant file, then: docker compose -f compose.yaml -f compose.serial.yaml up -d
services:
  slurrywatch:
    devices:
      - "${SERIAL_PORT:?set it in .env}:/dev/ttyPLC"
    # The service is not root, so it needs the group that owns the port.
    group_add:
      - "${SERIAL_GROUP:?set it in .env}"
