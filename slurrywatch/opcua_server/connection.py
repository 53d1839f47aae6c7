"""One client's connection. Every request passes here before asyncua sees it.

asyncua 2.1 alone would not do. It gives a session on an unencrypted channel that no endpoint offers, and checks no
permissions there. It validates the certificate that a client names, not the one whose key it holds. And it hands
another client's session to whoever names its number, even if the login then fails.
"""

# mypy: disable-error-code="no-untyped-call"

import asyncio
import logging
import time
from typing import Any

from asyncua import ua
from asyncua.common.connection import TransportLimits
from asyncua.common.utils import Buffer, ServiceError
from asyncua.server.binary_server_asyncio import OPCUAProtocol
from asyncua.server.internal_server import InternalServer
from asyncua.server.uaprocessor import UaProcessor
from asyncua.ua.ua_binary import struct_from_binary, uatcp_to_binary

from slurrywatch.opcua_server.admission import Admission

_log = logging.getLogger(__name__)

_LARGEST_MESSAGE = 4 << 20
_LIMITS = TransportLimits(max_chunk_count=512, max_message_size=_LARGEST_MESSAGE)
_REST_FOR_WORK = 3.0  # so that a client which asks without pause leaves the interpreter to the scans
_SHORTEST_REST, _LONGEST_REST = 0.02, 0.25  # some clients give up on a keep-alive after a second
_OFFER = "it must use SignAndEncrypt with Basic256Sha256, Aes128_Sha256_RsaOaep or Aes256_Sha256_RsaPss"


def _request(service: str) -> ua.NodeId:
    return ua.NodeId(getattr(ua.ObjectIds, f"{service}Request_Encoding_DefaultBinary"))


_CREATE, _ACTIVATE, _WRITE = map(_request, ("CreateSession", "ActivateSession", "Write"))
_OPEN_TO_ALL = {*map(_request, ("GetEndpoints", "FindServers", "CloseSecureChannel"))}
_READING = {
    *map(_request, ("CloseSession", "Read", "Browse", "TranslateBrowsePathsToNodeIds")),
    *map(_request, ("RegisterNodes", "UnregisterNodes", "Publish", "Republish", "SetPublishingMode")),
    *map(
        _request, ("CreateSubscription", "ModifySubscription", "DeleteSubscriptions", "TransferSubscriptions")
    ),
    *map(
        _request,
        ("CreateMonitoredItems", "ModifyMonitoredItems", "DeleteMonitoredItems", "SetMonitoringMode"),
    ),
}


def _status(code: int) -> ua.StatusCode:
    return ua.StatusCode(ua.UInt32(code))


class _Processor(UaProcessor):
    def __init__(
        self, server: InternalServer, transport: asyncio.BaseTransport, admission: Admission
    ) -> None:
        super().__init__(server, transport, _LIMITS)
        self._admission, self._address = admission, str(self.name[0] if self.name else "")
        self._login: tuple[str, str] | None = None
        self._rest = 0.0

    async def process(self, header: ua.Header, body: Buffer) -> bool:
        """False closes the connection."""
        started = time.thread_time()
        try:
            goes_on = bool(await super().process(header, body))
        except Exception as error:  # asyncua would leave the client waiting
            self._refuse_channel(error)
            return False
        self._rest += _REST_FOR_WORK * (time.thread_time() - started)
        if goes_on and self._rest > _SHORTEST_REST:
            rest, self._rest = self._rest, 0.0
            await asyncio.sleep(min(rest, _LONGEST_REST))
        return goes_on

    def _refuse_channel(self, error: Exception) -> None:
        if str(error).startswith("No matching policy"):
            code = ua.StatusCodes.BadSecurityPolicyRejected
            cause = _OFFER if self._admission.config().is_secured else "opcua_server.security is none"
        else:
            code = ua.StatusCodes.BadSecurityChecksFailed
            cause = (
                f"its message cannot be read ({type(error).__name__}); it may hold an old certificate of ours"
            )
        self._admission.log_refusal(self._address, cause)
        kind: Any = ua.MessageType.Error
        self._transport.write(uatcp_to_binary(kind, ua.ErrorMessage(_status(code))))

    def _why_refused(self) -> tuple[int, str] | None:
        """Asked for each request, so that a reload also ends the sessions that it no longer admits."""
        if not self._admission.config().is_secured:
            return None
        policy = self._connection.security_policy
        if not self._connection.is_open() or policy.Mode != ua.MessageSecurityMode.SignAndEncrypt:
            return ua.StatusCodes.BadSecurityPolicyRejected, _OFFER
        if cause := self._admission.why_untrusted(policy.peer_certificate or b""):
            return ua.StatusCodes.BadSecurityChecksFailed, cause
        if self._login and self._login != self._admission.login:
            return ua.StatusCodes.BadUserAccessDenied, "the user name or password has been changed"
        return None

    async def _process_message(
        self, typeid: ua.NodeId, requesthdr: ua.RequestHeader, seqhdr: ua.SequenceHeader, body: Buffer
    ) -> Any:
        if typeid in _OPEN_TO_ALL:
            return await super()._process_message(typeid, requesthdr, seqhdr, body)
        if refusal := self._why_refused():
            self._admission.log_refusal(self._address, refusal[1])
            fault = ua.ServiceFault()
            fault.ResponseHeader.ServiceResult = _status(refusal[0])
            self.send_response(requesthdr.RequestHandle, seqhdr, fault)
            return False
        if typeid == _CREATE:
            await self._make_way()
        elif not self.session or requesthdr.AuthenticationToken != self.session.auth_token:
            raise ServiceError(ua.StatusCodes.BadSessionIdInvalid)
        elif typeid == _ACTIVATE:
            return await self._activate(requesthdr, seqhdr, body)
        elif typeid == _WRITE and self.session.is_activated():
            response, wanted = ua.WriteResponse(), struct_from_binary(ua.WriteParameters, body)
            response.Results = [_status(ua.StatusCodes.BadNotWritable) for _ in wanted.NodesToWrite]
            self.send_response(requesthdr.RequestHandle, seqhdr, response)
            return True
        elif typeid not in _READING:
            raise ServiceError(ua.StatusCodes.BadServiceUnsupported)
        return await super()._process_message(typeid, requesthdr, seqhdr, body)

    async def _make_way(self) -> None:
        """asyncua keeps one session for a connection, and would lose track of the one before."""
        if self.session and self.session.is_activated():
            raise ServiceError(ua.StatusCodes.BadTooManySessions)
        await super().close()

    async def _activate(self, header: ua.RequestHeader, sequence: ua.SequenceHeader, body: Buffer) -> Any:
        admission = self._admission
        await admission.wait_for_turn(self._address)
        login = admission.login
        try:
            goes_on = await super()._process_message(_ACTIVATE, header, sequence, body)
        except ServiceError:
            admission.note_wrong_login(self._address)
            wanted = "with opcua_server.username and password" if login else "anonymously"
            admission.log_refusal(self._address, f"its login is wrong; it must log in {wanted}")
            raise
        self._login = login
        _log.info("the OPC UA client at %s has connected", self._address)
        return goes_on

    def _should_close_session_on_transport_loss(self) -> bool:
        return True

    async def close(self) -> None:
        """Also called when the session times out."""
        self._transport.close()
        await super().close()


class Connection(OPCUAProtocol):
    """`clients` is the list of all open connections, which asyncua keeps."""

    def __init__(
        self, server: InternalServer, policies: list[Any], clients: list[OPCUAProtocol], admission: Admission
    ) -> None:
        super().__init__(server, policies, clients, [], _LIMITS)
        self._admission = admission

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        super().connection_made(transport)
        if self.processor:
            self.processor = _Processor(self.iserver, transport, self._admission)
            self.processor.set_policies(self.policies)

    def data_received(self, data: bytes) -> None:
        super().data_received(data)
        if self.transport and len(self._buffer) > _LIMITS.max_recv_buffer:  # no chunk is that long
            self.transport.abort()

    def pause_writing(self) -> None:
        """A client that does not take its answers may ask no more."""
        if self.transport:
            self.transport.pause_reading()

    def resume_writing(self) -> None:
        if self.transport:
            self.transport.resume_reading()
