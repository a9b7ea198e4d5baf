"""Runs users' Python for the daemon, which starts it as `python3 -B THIS_FOLDER`."""
import sys

if sys.hexversion < 0x03090000:
    sys.exit("Python 3.9 or later is needed, and this is " + sys.version.split()[0])

from mqttwarn_host.server import serve  # noqa: E402

serve()
