"""sbi's spline flow behind FastAPI, on one thread. It takes the trained posterior's file and a port."""

import sys
from typing import Any

import torch
import uvicorn
from fastapi import FastAPI
from fastapi.responses import JSONResponse


def main() -> None:
    torch.set_num_threads(1)
    posterior = torch.load(sys.argv[1], weights_only=False)

    # Asynchronous, and with its own response, which spares it FastAPI's thread pool and its slow encoder.
    async def infer(body: dict[str, Any]) -> JSONResponse:
        x = torch.tensor(body["observation"]["x"], dtype=torch.float32)
        draws = posterior.sample((body["draws"],), x=x, show_progress_bars=False)
        return JSONResponse({"samples": draws.T.tolist()})

    app = FastAPI()
    app.add_api_route("/v1/models/two-moons/infer", infer, methods=["POST"])
    uvicorn.run(app, host="127.0.0.1", port=int(sys.argv[2]), log_level="warning")


if __name__ == "__main__":
    main()
