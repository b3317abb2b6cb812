"""The least that Starlette on uvicorn can do, on the socket whose descriptor is the argument."""

import socket
import sys

import uvicorn
from starlette.applications import Starlette
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route


async def empty(request: Request) -> Response:
    return Response()


app = Starlette(routes=[Route("/v1/lookup", empty)])
config = uvicorn.Config(app, loop="uvloop", http="httptools", access_log=False, log_level="error")
uvicorn.Server(config).run([socket.socket(fileno=int(sys.argv[1]))])
