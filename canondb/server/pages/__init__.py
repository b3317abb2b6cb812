"""The pages for people. They only read, and they load nothing from another host."""

from canondb.server.pages import duplicates, lookup, sign_in, static

ROUTERS = [module.router for module in (lookup, duplicates, sign_in, static)]
