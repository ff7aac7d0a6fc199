"""Stylizing without a node: a whole shot, an open picture, a strip."""
