"""Whether the server is one person's or a room's."""

import ipaddress

SHARED_SERVER = (
    "This is a shared server: your file crosses the network and sits in another machine's memory. "
    "Do not upload anything confidential."
)


def is_loopback(host: str | None) -> bool:
    """Whether only this machine can reach the address. None stands for every address."""
    try:
        return ipaddress.ip_address(host or "").is_loopback
    except ValueError:
        return host == "localhost"
