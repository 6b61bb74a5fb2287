"""The simulated rig, and emulators that serve it on real transports."""
