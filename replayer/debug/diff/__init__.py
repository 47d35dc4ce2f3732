"""Where two replays part: their events are aligned, and then walked side by side."""
