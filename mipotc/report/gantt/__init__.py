"""Gantt charts. `layout` says what a chart shows, and the painters only put that on their medium.

| Painter   | Medium | Why it is one of its own |
|-----------|--------|--------------------------|
| `html`    | The report and the page | It zooms, and names each bar that is pointed at. |
| `png`     | The pictures of `--out` | matplotlib takes many times as long; see benchmarks/test_report.py. |
| `figures` | matplotlib | For notebooks and the paper's figures, which are drawn on further. |

`panels` fits a layout to a sheet of paper, for the last two.
"""
