"""measure.py RESULT COMMAND...: runs a command, and writes what it and all its descendants cost. Linux only."""
import ctypes
import json
import os
import resource
import subprocess
import sys
import time

# A virtual rack outlives its worker for a moment, and would not be counted unless this process inherited it.
PR_SET_CHILD_SUBREAPER = 36
ctypes.CDLL(None).prctl(PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0)

started = time.monotonic()
status = subprocess.call(sys.argv[2:])
wall = time.monotonic() - started
try:
    while True:
        os.wait()
except ChildProcessError:
    pass
used = resource.getrusage(resource.RUSAGE_CHILDREN)
with open(sys.argv[1], "w") as result:
    json.dump({"wall": wall, "processor": used.ru_utime + used.ru_stime, "peakMb": used.ru_maxrss / 1024}, result)
sys.exit(status)
