"""Seconds that a peer takes to find a line behind a flood: peers.py CLIENT PORT MEGABYTES"""
import json
import os
import sys
import time

client, port, megabytes = sys.argv[1:]

if client == "labgrid":
    from labgrid import Target
    from labgrid.driver import SerialDriver
    from labgrid.resource import RawSerialPort

    target = Target("kit")
    RawSerialPort(target, None, port=port)
    console = SerialDriver(target, None)
    target.activate(console)
else:
    from pexpect.fdpexpect import fdspawn

    tuned = client == "pexpect-tuned"
    console = fdspawn(os.open(port, os.O_RDWR | os.O_NOCTTY), **({"maxread": 65536, "searchwindowsize": 8192} if tuned else {}))
    if tuned:
        console.delayafterread = None

start = time.perf_counter()
console.sendline(f"flood {megabytes}")
console.expect("flood over", timeout=600)
print(json.dumps({"seconds": time.perf_counter() - start}))
