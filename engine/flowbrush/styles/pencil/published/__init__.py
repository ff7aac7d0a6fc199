"""The filter of Hata, Toyoura and Mao, with nothing added: the baseline."""
