"""Exits with 0 while the service in this container answers /healthz, with or without TLS."""

import ssl
import sys
from contextlib import suppress
from http.client import HTTPConnection, HTTPException, HTTPSConnection

port = int(sys.argv[1]) if len(sys.argv) > 1 else 8400
any_certificate = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)  # it is not made out to the loopback address
any_certificate.check_hostname, any_certificate.verify_mode = False, ssl.CERT_NONE

for connection in (
    HTTPConnection("127.0.0.1", port, timeout=4),
    HTTPSConnection("127.0.0.1", port, timeout=4, context=any_certificate),
):
    with suppress(OSError, HTTPException):
        connection.request("GET", "/healthz")
        sys.exit(connection.getresponse().status != 200)
sys.exit(1)
