"""TLS and tokens."""

import os
import re
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

from spectrail.errors import InvalidArgumentError

if TYPE_CHECKING:
    import grpc

_File: TypeAlias = str | os.PathLike[str] | None


class Access:
    """The command line's flags of these names. Files are read at once, and travel in a pickle."""

    def __init__(
        self,
        *,
        tls: bool = False,
        tls_ca: _File = None,
        tls_name: str | None = None,
        client_cert: _File = None,
        client_key: _File = None,
        token: str | None = None,
        token_file: _File = None,
    ) -> None:
        if (client_cert is None) != (client_key is None):
            raise InvalidArgumentError("client_cert and client_key go together")
        self._pems = [
            Path(file).read_bytes() if file else None for file in (tls_ca, client_key, client_cert)
        ]
        self._uses_tls = tls or tls_name is not None or any(pem is not None for pem in self._pems)
        self.channel_options = [("grpc.ssl_target_name_override", tls_name)] if tls_name else []
        if token_file is not None:
            # A server's file may have quotas after it.
            token = re.sub(r"\s+max-\w+=\d+", "", _first_line(Path(token_file).read_bytes()))
        # gRPC's own error would show the token.
        if token is not None and not (token and all("!" <= c <= "~" for c in token)):
            raise InvalidArgumentError("a token must be one word of ASCII")
        self.metadata = (("authorization", f"Bearer {token}"),) if token else ()

    def credentials(self) -> "grpc.ChannelCredentials | None":
        import grpc

        return grpc.ssl_channel_credentials(*self._pems) if self._uses_tls else None


def _first_line(content: bytes) -> str:
    encoding = "utf-16" if content.startswith((b"\xff\xfe", b"\xfe\xff")) else "utf-8-sig"
    lines = (line.strip() for line in content.decode(encoding, "replace").splitlines())
    return next((line for line in lines if line and not line.startswith("#")), "")
