"""Warnings that a job gives once, however many of its tasks have cause."""

import warnings

MOST = 20


class Notices(list[str]):
    def add(self, text: str) -> None:
        if len(self) >= MOST:
            text = "There are more warnings of these kinds, which are not listed."
        if text not in self:
            self.append(text)
            warnings.warn(text, stacklevel=2)
