from pathlib import Path

from big2prism import Exporter

EDGES = Exporter({".edges": Path(__file__).with_name("edges.j2")})
