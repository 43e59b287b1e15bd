"""Stop with a clear message if this Python cannot install the project. The Makefile runs this."""

import sys
import sysconfig

if not (3, 11) <= sys.version_info[:2] <= (3, 14):
    sys.exit(
        "srmlib works with Python 3.11 to 3.14; CVXPY has no wheel for later versions. Choose one, "
        "as in: make PYTHON=python3.13\nTo try this Python anyway, first run: python3 -m venv .venv"
    )
if sysconfig.get_platform() == "win-arm64":
    sys.exit(
        "CVXPY has no wheel for Windows on ARM. Install the x64 build of Python 3.11 to 3.14, "
        "which Windows runs by emulation."
    )
