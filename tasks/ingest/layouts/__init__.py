"""Layouts describe a vendor's or a user's file. The built-in ones are the TOML files here.

`schema` defines and loads them, and `mistakes` words what is wrong with one. `patterns` matches
texts such as "Spread_{tenor}". `select` chooses a file's layout, by `recognition` of its headers
if none is named.
"""
