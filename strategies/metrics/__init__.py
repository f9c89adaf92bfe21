"""How much room a plan has (thesis §2.3, §3.4.2, §3.4.4)."""
