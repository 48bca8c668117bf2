"""What scripts borrow from BitBake's terminal."""

from bb.ui import knotty as knotty
