"""The `gpu-em` command. Each command imports what it needs when it runs, to start quickly."""

from gpu_em.cli.app import main

__all__ = ["main"]
