"""Puts a process at a terminal."""

import os
import pty
import sys


def answer_at_a_terminal(answer):
    keyboard, terminal = pty.openpty()
    os.write(keyboard, f"{answer}\n".encode())
    sys.stdin = os.fdopen(terminal)
