"""Offline: the plan, its files, checking, compiling, optimising and measuring."""
