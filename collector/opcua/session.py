"""One OPC UA session, from connecting to closing. It is never reused after a failure."""

import asyncio
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

from asyncua import Client, ua
from asyncua.crypto import security_policies, uacrypto
from asyncua.ua.uaerrors import UaError, UaStatusCodeError

from collector.opcua.certificates import client_identity, load_certificate, require_trusted
from collector.opcua.settings import NODE_ID, ServerSettings
from collector.source import Check, SourceError, system_error

_SESSION_MS = 30_000  # PLCs allow few sessions, and keep an abandoned one for this long
_LARGEST_REQUEST = 1000
_MODES = {"sign": ua.MessageSecurityMode.Sign, "sign-and-encrypt": ua.MessageSecurityMode.SignAndEncrypt}
_LOGIN_REFUSALS = ("BadUserAccessDenied", "BadIdentityTokenRejected", "BadIdentityTokenInvalid")
_CERTIFICATE_REFUSALS = ("BadSecurityChecksFailed", "BadCertificateUntrusted")
_CHECKS: dict[str, Check] = {
    "BadTimeout": "link",
    "BadTooManySessions": "connections",
    "BadTooManySubscriptions": "connections",
    "BadMaxConnectionsReached": "connections",
    "BadTcpServerTooBusy": "load",
    "BadServerTooBusy": "load",
    "BadOutOfMemory": "load",
    "BadResourceUnavailable": "load",
    "BadServerHalted": "program",
    "BadShutdown": "program",
}


class _Client(Client):
    """asyncua renews the channel in a task that nobody awaits, so its failure is kept here."""

    is_renewing = False  # and stays so after a failure
    renewal_error: Exception | None = None

    async def open_secure_channel(self, renew: bool = False) -> None:
        self.is_renewing = renew
        try:
            await super().open_secure_channel(renew)
        except Exception as error:
            if not renew:
                raise
            self.renewal_error = error
            raise asyncio.CancelledError from None  # the one way to end that task without a traceback
        self.is_renewing = False


def _local(node: ua.NodeId) -> ua.NodeId:
    """An expanded id as a plain one."""
    return ua.NodeId(node.Identifier, node.NamespaceIndex)


class Session:
    def __init__(self, settings: ServerSettings) -> None:
        self.settings = settings
        self.client = _Client(settings.url, timeout=settings.timeout, watchdog_intervall=10)
        self.client.name = self.client.description = "slurrywatch"
        self.client.session_timeout = _SESSION_MS
        self.namespaces: list[str] = []
        self.is_open = False
        self.read_limit = _LARGEST_REQUEST  # a guess, where the server refuses more than it states
        self._too_many = _LARGEST_REQUEST + 1

    @contextmanager
    def explained(self) -> Iterator[None]:
        """Turn the library's errors into ones that say what to do."""
        try:
            yield
        except (OSError, UaError) as error:
            # A request in flight fails with a renewal, and may be the first to hear of it.
            if self.client.is_renewing:
                raise self._not_renewed(self.client.renewal_error or error) from error
            raise self._explain(error) from error

    def _explain(self, error: OSError | UaError) -> SourceError:
        settings = self.settings
        # A server that has opened this session trusts the certificate.
        may_distrust = settings.security != "none" and not self.is_open
        trust = f"have the server trust {settings.certificates / 'client.der'}"
        if isinstance(error, UaStatusCodeError):
            status = ua.StatusCode(error.code).name
            advice = ""
            if status in _LOGIN_REFUSALS:
                advice = "; check the user name and password or the user certificate"
            elif status in _CERTIFICATE_REFUSALS and may_distrust:
                advice = f"; {trust}"
            return SourceError(f"the server answered {status}{advice}", _CHECKS.get(status))
        if isinstance(error, TimeoutError):
            return SourceError(f"no answer in {settings.timeout:g} s", "link")
        if isinstance(error, UaError):
            return SourceError(f"no session: {str(error) or type(error).__name__}")
        if may_distrust and type(error) is ConnectionError:  # some servers just hang up on a certificate
            return SourceError(f"no session: {system_error(error)}; if this lasts, {trust}")
        if isinstance(error.filename, str):
            return SourceError(f"{error.filename}: {system_error(error)}")
        return SourceError(f"no session: {system_error(error)}", "link")

    def _not_renewed(self, error: Exception) -> SourceError:
        if isinstance(error, TimeoutError):
            return SourceError(
                f"no answer in {self.settings.timeout:g} s to renewing the secure channel", "link"
            )
        status = f" ({ua.StatusCode(error.code).name})" if isinstance(error, UaStatusCodeError) else ""
        return SourceError(f"the server did not renew the secure channel{status}; a new one will be opened")

    def require_channel(self) -> None:
        if self.client.renewal_error:
            raise self._not_renewed(self.client.renewal_error)

    async def open(self) -> None:
        settings, client = self.settings, self.client
        async with asyncio.timeout(4 * settings.timeout):
            if settings.security != "none":
                await self._secure()
            if settings.username:
                client.set_user(settings.username)
                client.set_password(settings.password or "")
            if settings.user_certificate and settings.user_key:
                client.user_certificate = load_certificate(settings.user_certificate)
                await client.load_private_key(settings.user_key)
            await client.connect()
            await self.read_namespaces()
            self.read_limit = await self.limit(
                ua.ObjectIds.Server_ServerCapabilities_OperationLimits_MaxNodesPerRead
            )
            self._too_many = self.read_limit + 1
        self.is_open = True

    async def _secure(self) -> None:
        settings = self.settings
        identity = client_identity(settings.certificates)
        self.client.application_uri = identity.application_uri
        policy = getattr(security_policies, f"SecurityPolicy{settings.policy}")
        mode = _MODES[settings.security]
        # Only the certificate is taken from the endpoint: the host that it names is often unreachable.
        endpoints = await self.client.connect_and_get_server_endpoints()
        matching = [e for e in endpoints if e.SecurityMode == mode and e.SecurityPolicyUri == policy.URI]
        if not matching:
            offers = sorted(
                {f"{str(e.SecurityPolicyUri).rpartition('#')[2]} {e.SecurityMode.name}" for e in endpoints}
            )
            raise SourceError(
                f"no endpoint has {settings.policy} {settings.security}; it offers {', '.join(offers)}"
            )
        offered = uacrypto.x509_from_der(matching[0].ServerCertificate)
        require_trusted(offered, settings)
        await self.client.set_security(
            policy, identity.certificate, identity.key, None, uacrypto.der_from_x509(offered), mode
        )

    async def read_namespaces(self) -> None:
        self.namespaces = await self.client.get_namespace_array()

    async def limit(self, node: int) -> int:
        """One of the server's limits on the size of a request."""
        (answer,) = await self.read([ua.NodeId.from_string(f"i={node}")])
        stated = answer.Value.Value if answer.Value else None
        return min(stated, _LARGEST_REQUEST) if isinstance(stated, int) and stated > 0 else _LARGEST_REQUEST

    def resolve(self, node: str) -> ua.NodeId | None:
        """The node's id in this session; None while the server does not list its namespace."""
        parts = NODE_ID.fullmatch(node)
        if parts is None or (parts["uri"] and parts["uri"] not in self.namespaces):
            return None
        index = self.namespaces.index(parts["uri"]) if parts["uri"] else int(parts["index"] or 0)
        return ua.NodeId.from_string(f"ns={index};{parts['identifier']}")

    async def read(
        self, nodes: Sequence[ua.NodeId], attribute: ua.AttributeIds = ua.AttributeIds.Value
    ) -> list[ua.DataValue]:
        """The value and status of each node, in requests as large as the server takes."""
        answers: list[ua.DataValue] = []
        while len(answers) < len(nodes):
            answers += await self.read_at_once(nodes[len(answers) :][: self.read_limit], attribute) or []
        return answers

    async def read_at_once(
        self, nodes: Sequence[ua.NodeId], attribute: ua.AttributeIds = ua.AttributeIds.Value
    ) -> list[ua.DataValue] | None:
        """None if they are too many for one request."""
        if len(nodes) >= self._too_many:
            return None
        try:
            answers = await self.client.uaclient.read_attributes(list(nodes), attribute) if nodes else []
        except UaStatusCodeError as error:
            if error.code != ua.StatusCodes.BadTooManyOperations or len(nodes) == 1:
                raise
            self._too_many, self.read_limit = len(nodes), min(self.read_limit, len(nodes) // 2)
            return None
        if len(answers) != len(nodes):
            raise SourceError(f"the server sent {len(answers)} values for {len(nodes)} asked")
        return list(answers)

    async def attribute(self, node: ua.NodeId, attribute: ua.AttributeIds) -> Any:
        """None if the node does not have it."""
        (answer,) = await self.client.uaclient.read_attributes([node], attribute)
        return answer.Value.Value if answer.Value else None

    async def parent(self, node: ua.NodeId, reference: int) -> ua.NodeId | None:
        """The node that refers to this one in that way."""
        found = await self.client.get_node(node).get_references(reference, ua.BrowseDirection.Inverse)
        return _local(found[0].NodeId) if found else None

    async def units(self, nodes: Sequence[ua.NodeId]) -> list[str]:
        """The EngineeringUnits of each node, or an empty text."""
        limit = await self.limit(
            ua.ObjectIds.Server_ServerCapabilities_OperationLimits_MaxNodesPerTranslateBrowsePathsToNodeIds
        )
        path = ua.RelativePath.from_string(".0:EngineeringUnits")
        results = []
        for start in range(0, len(nodes), limit):
            asked = [ua.BrowsePath(node, path) for node in nodes[start : start + limit]]
            results += await self.client.uaclient.translate_browsepaths_to_nodeids(asked)
        found = {
            at: _local(result.Targets[0].TargetId) for at, result in enumerate(results) if result.Targets
        }
        units = [""] * len(nodes)
        for at, answer in zip(found, await self.read(list(found.values())), strict=True):
            unit = answer.Value.Value if answer.Value else None
            if isinstance(unit, ua.EUInformation):
                unit = unit.DisplayName.Text
            units[at] = unit.strip() if isinstance(unit, str) else ""
        return units

    async def close(self) -> None:
        try:
            with suppress(Exception):  # the link may be gone already
                async with asyncio.timeout(min(self.settings.timeout, 2)):
                    await self.client.disconnect()
        finally:
            self.client.disconnect_socket()
