"""Everything that speaks to a broker.

`client` is one connection, and `Session` keeps one up for as long as it is needed. On a session, `transport`
carries an executive's messages and `control` an operator's.
"""
