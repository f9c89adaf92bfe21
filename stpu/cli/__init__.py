"""The command line, a file for each command, which `main` imports only when it is called.

A command reads its options, calls the packages below, and prints through `console`. It decides nothing.
"""
