"""The parts of `methods.adaptive`: what a meter normally does, how a day differs, and what that means."""
