"""A kit on a pseudo-terminal, for every client alike. It prints the terminal's path, then obeys lines sent to it."""
import os
import sys
import tty

master, slave = os.openpty()
tty.setraw(slave)
print(os.ttyname(slave), flush=True)

LINES_PER_MB = 11905
LINE = b"[00:00:%02d.%03d,000] <inf> bt_hids: report sent, conn 0x20002000, handle 0x001a, ok \r\n"
MEGABYTE = b"".join(LINE % (n // 1000, n % 1000) for n in range(LINES_PER_MB))

with os.fdopen(master, "rb", buffering=64) as commands, os.fdopen(os.dup(master), "wb") as out:
    for command in commands:
        verb, _, number = command.strip().partition(b" ")
        if verb == b"boot":
            out.write(b"*** Booting Zephyr OS build benchmark ***\r\n")
        elif verb == b"flood":
            for _ in range(int(number)):
                out.write(MEGABYTE)
            out.write(b"flood over after %d lines\r\n" % (int(number) * LINES_PER_MB))
        elif verb == b"ping":
            out.write(b"pong %s.\r\n" % number)
        else:
            sys.exit(f"unknown command {command!r}")
        out.flush()
