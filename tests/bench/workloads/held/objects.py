"""Build records and syntax trees, drop half of them, and end without freeing the rest."""
import ast
import json
import os
import pathlib

sources = sorted(pathlib.Path(ast.__file__).parent.glob("*.py"))[:8]
trees = [ast.parse(path.read_bytes()) for path in sources]
records = [{"id": i, "name": f"item-{i}", "tags": [str(i % 97)] * 3} for i in range(20_000)]
copies = json.loads(json.dumps(records))
del records[::2]
os._exit(0)
