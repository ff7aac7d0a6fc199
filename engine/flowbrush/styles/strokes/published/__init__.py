"""The method of Saito and Nakajima, with nothing added: the baseline."""
