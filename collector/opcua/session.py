"""One OPC UA session, from connecting to closing. It is never reused after a failure."""

import asyncio
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress

from asyncua import Client, ua
from asyncua.crypto import security_policies, uacrypto
from asyncua.ua.uaerrors import UaError, UaStatusCodeError

from collector.opcua.certificates import client_identity, load_certificate, require_trusted
from collector.opcua.settings import NODE_ID, ServerSettings
from collector.source import SourceError

_SESSION_MS = 30_000  # PLCs allow few sessions, and keep an abandoned one for this long
_LARGEST_REQUEST = 1000
_MODES = {"sign": ua.MessageSecurityMode.Sign, "sign-and-encrypt": ua.MessageSecurityMode.SignAndEncrypt}
_LOGIN_REFUSALS = ("BadUserAccessDenied", "BadIdentityTokenRejected", "BadIdentityTokenInvalid")
_CERTIFICATE_REFUSALS = ("BadSecurityChecksFailed", "BadCertificateUntrusted")


@contextmanager
def explained(settings: ServerSettings) -> Iterator[None]:
    """Turn the library's errors into ones that say what to do."""
    trust = f"have the server trust {settings.certificates / 'client.der'}"
    try:
        yield
    except UaStatusCodeError as error:
        status = ua.StatusCode(error.code).name
        advice = ""
        if status in _LOGIN_REFUSALS:
            advice = "; check the user name and password or the user certificate"
        elif status in _CERTIFICATE_REFUSALS:
            advice = f"; {trust}"
        raise SourceError(f"the server answered {status}{advice}") from error
    except TimeoutError as error:
        raise SourceError(f"no answer in {settings.timeout:g} s") from error
    except (OSError, UaError) as error:
        # Some servers just hang up on a certificate that they do not trust.
        hung_up = settings.security != "none" and type(error) is ConnectionError
        advice = f"; if this lasts, {trust}" if hung_up else ""
        raise SourceError(f"no session: {str(error) or type(error).__name__}{advice}") from error


class Session:
    def __init__(self, settings: ServerSettings) -> None:
        self.settings = settings
        self.client = Client(settings.url, timeout=settings.timeout, watchdog_intervall=10)
        self.client.name = self.client.description = "slurrywatch"
        self.client.session_timeout = _SESSION_MS
        self.namespaces: list[str] = []
        self._read_limit = _LARGEST_REQUEST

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
            self._read_limit = await self.limit(
                ua.ObjectIds.Server_ServerCapabilities_OperationLimits_MaxNodesPerRead
            )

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

    async def read(self, nodes: Sequence[ua.NodeId]) -> list[ua.DataValue]:
        """The value and status of each node, in requests as large as the server takes."""
        answers: list[ua.DataValue] = []
        while len(answers) < len(nodes):
            asked = list(nodes[len(answers) :][: self._read_limit])
            try:
                part = await self.client.uaclient.read_attributes(asked, ua.AttributeIds.Value)
            except UaStatusCodeError as error:
                if error.code != ua.StatusCodes.BadTooManyOperations or len(asked) == 1:
                    raise
                self._read_limit = len(asked) // 2  # not every server states its limit
                continue
            if len(part) != len(asked):
                raise SourceError(f"the server sent {len(part)} values for {len(asked)} asked")
            answers += part
        return answers

    async def close(self) -> None:
        try:
            with suppress(Exception):  # the link may be gone already
                async with asyncio.timeout(min(self.settings.timeout, 2)):
                    await self.client.disconnect()
        finally:
            self.client.disconnect_socket()
