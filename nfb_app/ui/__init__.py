"""The windows. No other layer imports Qt."""

import os

# Qt would share each large fill among threads, which takes over half as much CPU again, and makes
# a paint wait for a busy core. It reads this setting once, before it first paints.
os.environ.setdefault("QT_NO_GUI_THREADPOOL", "1")
