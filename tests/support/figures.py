"""Reading a holder's figures."""

from tests.support.client import span


def use(holder, start_h, end_h, *names, **more):
    """The named field, or a tuple of several, for each channel by its name."""
    found = holder.items("figures/channels", **span(start_h, end_h), **more)
    return {
        one["channel"]: tuple(one[name] for name in names) if names[1:] else one[names[0]] for one in found
    }
