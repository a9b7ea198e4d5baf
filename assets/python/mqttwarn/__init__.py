"""What functions and plugins import from mqttwarn, so that they run without it."""
import pkgutil

# The version whose behaviour this follows.
__version__ = "0.36.1"

# Other modules come from a real mqttwarn, if one is installed.
__path__ = pkgutil.extend_path(__path__, __name__)
