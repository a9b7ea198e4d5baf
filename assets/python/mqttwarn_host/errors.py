"""Turns an exception into one line with a place."""
import os
import sysconfig
import traceback

from .channel import Packet
from .lifetime import TookTooLong

OWN_FOLDER = os.path.dirname(os.path.dirname(__file__))
LIBRARY_FOLDERS = (OWN_FOLDER, sysconfig.get_path("stdlib"), "<")


def is_users_file(file: str) -> bool:
    return not file.startswith(LIBRARY_FOLDERS) and "-packages" + os.sep not in file


def describe(error: BaseException) -> Packet:
    """The place is the innermost one in the user's own files."""
    if isinstance(error, SyntaxError) and error.filename and is_users_file(error.filename):
        place = {"file": error.filename, "line": error.lineno or 1}
        return {"problem": f"{type(error).__name__}: {error.msg}", "place": place}
    summary = next(line for line in traceback.format_exception_only(type(error), error) if not line.startswith(" "))
    described: Packet = {"problem": str(error) if isinstance(error, TookTooLong) else summary.strip()}
    for frame, line in traceback.walk_tb(error.__traceback__):
        if is_users_file(frame.f_code.co_filename):
            described["place"] = {"file": frame.f_code.co_filename, "line": line}
    if isinstance(error, ModuleNotFoundError):
        described["missing"] = error.name
    return described
