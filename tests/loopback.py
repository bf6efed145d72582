"""Keeps LSL on this machine, for tests and benchmarks."""

import atexit
import os
import tempfile
from pathlib import Path

CONFIG = """\
[ports]
IPv6 = disable
MulticastPort = 27571
BasePort = 27572
PortRange = 32

[multicast]
ResolveScope = machine
ListenAddress = 127.0.0.1
MachineAddresses = {{127.0.0.1}}
Interfaces = {{127.0.0.1}}

[lab]
KnownPeers = {{127.0.0.1}}
SessionID = nf-test-{pid}

[log]
level = -2
"""


def confine_lsl():
    """Call before liblsl's first use. Child processes inherit the setting."""
    handle, name = tempfile.mkstemp(prefix="lsl-", suffix=".cfg")
    with os.fdopen(handle, "w", encoding="ascii") as file:
        file.write(CONFIG.format(pid=os.getpid()))
    atexit.register(Path(name).unlink, missing_ok=True)
    os.environ["LSLAPICFG"] = name
