"""Is a plan controllable, and if not, why not?"""
