"""One line of a benchmark's output."""


def show(name: str, value: float, target: str) -> None:
    print(f"{name:<58}{value:8.3g}   {target}", flush=True)
