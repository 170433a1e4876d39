"""Writes the layer's manifest: python3 manifest.py TEMPLATE EXTENSIONS_PAGE MANIFEST

The loader refuses a device extension that the layer has hidden, before the layer can say why. So the manifest claims
the hidden ones for the layer, which then refuses them by name. The program still sees none of them.
"""

import json
import re
import sys
from pathlib import Path

template, page, output = map(Path, sys.argv[1:])
manifest = json.loads(template.read_text("utf-8"))
manifest["layer"]["device_extensions"] = [
    {"name": name, "spec_version": "1"}
    for name in re.findall(r"^\| `(\w+)` \|", page.read_text("utf-8"), re.MULTILINE)]
output.parent.mkdir(parents=True, exist_ok=True)
output.write_text(json.dumps(manifest, indent=2) + "\n", "utf-8")
