"""A window that shows one frame after another, through the standard library's Tk."""

import io
import time

from PIL import Image


class NoScreen(Exception):
    """A window cannot be opened here."""


class Window:
    """Shows frames at most `frames_per_second`. Once the user closes it, it shows no more."""

    def __init__(self, title: str, frames_per_second: float) -> None:
        try:
            import tkinter
        except ImportError as error:
            raise NoScreen("this Python has no tkinter") from error
        try:
            self._root = tkinter.Tk()
        except tkinter.TclError as error:
            raise NoScreen(str(error)) from error
        self.is_open = True
        self._interval, self._due = 1 / frames_per_second, 0.0
        self._root.title(title)
        self._root.resizable(width=False, height=False)
        self._root.protocol("WM_DELETE_WINDOW", self.close)
        self._photo = tkinter.PhotoImage(master=self._root)
        tkinter.Label(self._root, image=self._photo, borderwidth=0).pack()

    def show(self, frame: Image.Image) -> None:
        """Wait until the last frame has had its time, and put up this one, shrunk to the screen."""
        while self.is_open and time.monotonic() < self._due:
            self._root.update()
            time.sleep(0.01)
        if not self.is_open:
            return
        fitted, pixels = frame.copy(), io.BytesIO()
        fitted.thumbnail((self._root.winfo_screenwidth(), 0.9 * self._root.winfo_screenheight()))
        fitted.save(pixels, "PPM")
        self._photo.configure(data=pixels.getvalue())
        self._root.update()
        self._due = time.monotonic() + self._interval

    def close(self) -> None:
        """Take the window off the screen."""
        if self.is_open:
            self.is_open = False
            self._root.destroy()
