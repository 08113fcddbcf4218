"""Uvicorn, as Rotorwatch runs it."""

import uvicorn
from fastapi import FastAPI


def http_server(app: FastAPI) -> uvicorn.Server:
    return uvicorn.Server(
        uvicorn.Config(
            app,
            log_config=None,
            lifespan="off",
            ws="none",
            server_header=False,
            timeout_keep_alive=75,  # longer than a load balancer's usual 60 s
            timeout_graceful_shutdown=20,  # Kubernetes kills after 30 s
        )
    )
