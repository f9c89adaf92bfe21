"""Plans with choices: the timed game whose winning sets are the envelopes."""
