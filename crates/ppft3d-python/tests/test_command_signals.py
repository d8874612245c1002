"""How the command ends when it is told to stop."""

import os
import signal
import subprocess
import sys
import time

import pytest

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's signals")
LONG_JOB = "project --phantom 192 out.npy --angle-range 0 180 --views 2000 --threads 1"


def wait_for_the_temporary_file(folder, process):
    while not any(folder.iterdir()):
        assert process.poll() is None
        time.sleep(0.002)


@pytest.mark.parametrize("name", ["INT", "TERM", "HUP", "QUIT", "XCPU", "USR1", "USR2"])
def test_a_signal_leaves_nothing_unless_it_was_ignored(name, command, tmp_path):
    number = signal.Signals[f"SIG{name}"]
    for action, status, left in [(signal.SIG_DFL, 130, []), (signal.SIG_IGN, 0, ["out.npy"])]:
        with subprocess.Popen(
            [command, *LONG_JOB.replace("2000", "200").split()],
            cwd=tmp_path,
            stderr=subprocess.DEVNULL,
            preexec_fn=lambda action=action: signal.signal(number, action),
        ) as process:
            wait_for_the_temporary_file(tmp_path, process)
            process.send_signal(number)
        assert (process.returncode, os.listdir(tmp_path)) == (status, left)


def test_ctrl_c_on_a_terminal_stops_a_loop(command, tmp_path):
    import fcntl
    import termios

    def take_the_terminal():
        signal.signal(signal.SIGINT, signal.SIG_DFL)
        fcntl.ioctl(0, termios.TIOCSCTTY, 0)

    keyboard, terminal = os.openpty()
    with subprocess.Popen(
        ["bash", "-c", f'for i in 1 2; do "$0" {LONG_JOB} --quiet; touch after; done', command],
        cwd=tmp_path,
        stdin=terminal,
        start_new_session=True,
        preexec_fn=take_the_terminal,
    ) as shell:
        wait_for_the_temporary_file(tmp_path, shell)
        os.write(keyboard, b"\x03")
    assert (shell.returncode, os.listdir(tmp_path)) == (-signal.SIGINT, [])
