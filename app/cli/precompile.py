from app.cli.options import Supervised


def precompile(supervised: Supervised = False) -> None:
    """Compile the allocators now, so that no round waits for it. A worker does this as it starts."""
    import os

    from app.runtime.supervisor import exit_with_parent

    if supervised:
        exit_with_parent()
        os.nice(19)  # requests and rounds come first

    from app.engine.solve import warm_up

    warm_up()
