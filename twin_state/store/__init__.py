"""Files accepted events by subject and time, and moves rarely needed state out of memory."""
