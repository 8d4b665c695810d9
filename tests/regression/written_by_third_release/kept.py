"""A user's coordinator, whose checksum the stored cells hold. Do not edit."""

from pathlib import Path


class Earliest:
    memoryless = True

    def advise(self, public):
        pushes = public.lateness >= int(Path("limit.txt").read_text())
        pushes[..., 0] = True
        return pushes
