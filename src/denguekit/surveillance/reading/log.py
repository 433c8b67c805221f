"""What the reader has to tell: how it read the files, and what it doubts."""

from __future__ import annotations

from dataclasses import dataclass, field

from denguekit.core.text import Finding, Text


@dataclass
class Log:
    notes: list[Text] = field(default_factory=list)
    warnings: list[Finding] = field(default_factory=list)

    def warn(self, code: str, template: str, **facts: object) -> None:
        self.warnings.append(Finding(code, Text(template, **facts)))
