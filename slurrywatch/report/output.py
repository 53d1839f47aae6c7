"""Writes summary.json and report.html."""

import json
from pathlib import Path
from typing import Any

from slurrywatch.atomic_file import replacing
from slurrywatch.report.data import ReportData
from slurrywatch.report.html import render_report
from slurrywatch.report.summary import summary_of


def write_report(data: ReportData, folder: Path) -> dict[str, Any]:
    """Returns the summary."""
    summary = summary_of(data)
    write_summary_and_page(summary, render_report(data, summary), folder)
    return summary


def write_summary_and_page(summary: dict[str, Any], page: str, folder: Path) -> None:
    with replacing(folder / "summary.json") as file:
        file.write(json.dumps(summary, indent=2, ensure_ascii=False, allow_nan=False).encode() + b"\n")
    with replacing(folder / "report.html") as file:
        file.write(page.encode())
