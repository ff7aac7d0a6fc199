"""How stored work is recognised: by digests of all that decides its pixels."""
