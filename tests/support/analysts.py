"""An analyst with the plain DuckDB client, in a process of their own."""

import json
import subprocess
import sys
from contextlib import contextmanager

_CLIENT = """
import duckdb, json, sys
connection = duckdb.connect(sys.argv[1], read_only=sys.argv[2] == "True")
print("open", flush=True)
for line in sys.stdin:
    print(json.dumps(connection.execute(line).fetchall()), flush=True)
connection.close()
"""


class Analyst:
    def __init__(self, process):
        self.process = process

    def ask(self, sql):
        print(sql, file=self.process.stdin, flush=True)
        return json.loads(self.process.stdout.readline())


@contextmanager
def analyst(path, read_only):
    command = [sys.executable, "-c", _CLIENT, str(path), str(read_only)]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as process:
        assert process.stdout.readline() == "open\n"
        yield Analyst(process)
