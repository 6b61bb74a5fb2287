"""The watcher: shows a run to people who are away. `control.steering.watcher` starts it."""
