def looks_like_table(head: str) -> bool:
    return False
