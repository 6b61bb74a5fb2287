"""Strict stand-ins for real instruments, which speak their protocols on loopback only."""
