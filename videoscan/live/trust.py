"""Which servers to believe."""

import ssl
from dataclasses import dataclass
from pathlib import Path

from videoscan.errors import UsageError


@dataclass(frozen=True)
class Trust:
    """By default any, since cameras sign their own certificates."""

    verify: bool = False
    ca_file: Path | None = None  # implies `verify`

    def __post_init__(self) -> None:
        try:
            if self.ca_file:
                ssl.create_default_context(cafile=self.ca_file)
        except (OSError, ValueError):
            raise UsageError(
                f"{self.ca_file} holds no certificate that can be read; give --ca-file a PEM file."
            ) from None

    @property
    def is_checked(self) -> bool:
        return self.verify or self.ca_file is not None

    def options(self) -> dict[str, str]:
        """For FFmpeg, which was built elsewhere and may not know where this system's list is."""
        if not self.is_checked:
            return {"tls_verify": "0"}
        authorities = self.ca_file or ssl.get_default_verify_paths().cafile
        return {"tls_verify": "1"} | ({"ca_file": str(authorities)} if authorities else {})


ANYONE = Trust()
