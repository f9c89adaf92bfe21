"""The live page: a run as its operator sees it in a browser, with buttons to pause, resume and abort.

A `RunView` keeps what is known of one run. `local.watching` fills it from an executive in the same
process, and `remote.watching_broker` from a broker. `server.serving` sends it to browsers, which do all
the drawing with the files in `page/`. This package only listens to a run and passes on an operator's
controls. No part of a run ever waits for it.
"""
