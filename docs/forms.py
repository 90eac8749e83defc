"""Writes the repairman's four forms into world-views.md."""

import re
from pathlib import Path

import csanalyzer

DOCS = Path(__file__).parent
model = csanalyzer.load(DOCS.parent / "specs" / "machine_repairman.cspec")
texts = (csanalyzer.convert(model, view).text for view in ("cs", "event", "activity", "process"))
forms = (re.search(r"^\w+ initialization.*?(?=\n\nreport)", text, re.DOTALL | re.MULTILINE)[0] for text in texts)
page = DOCS / "world-views.md"
cell = r'(<td valign="top">\n\n```cspec\n).*?(\n```)'
page.write_text(re.sub(cell, lambda found: found[1] + next(forms) + found[2], page.read_text(), flags=re.DOTALL))
