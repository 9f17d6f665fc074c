"""The extended Hata model's median loss, solved for distance. It has no terrain correction.

With f in MHz, d in km, h = max(height, 20 m), logarithms to base 10, and F the free-space loss on the slant:

    at 1 km, in a city    H = 97.62 + 3.19 log f + 4.45 (log f)^2 - 13.82 log h
    in suburbs            H is less by 54.19 - 33.30 log f + 6.25 (log f)^2

    up to 0.1 km          F(d)
    up to 1 km            F(0.1) + (1 + log d) (H - F(0.1))
    beyond                H + (44.9 - 6.55 log h) log d
"""

from math import hypot, log10

from app.propagation.free_space import free_space_loss_db, free_space_range_m

LEAST_HEIGHT_M = 20
RECEIVER_HEIGHT_M = 1.5  # the formula has no term for another


def hata_range_m(frequency_mhz: float, height_m: float, loss_db: float, *, suburban: bool) -> float:
    """The distance beyond which the loss is always more than `loss_db`.

    Under a very tall mast the loss falls between 0.1 and 1 km, so the outermost piece is tried first.
    """
    height_m = max(height_m, LEAST_HEIGHT_M)
    log_f, log_h = log10(frequency_mhz), log10(height_m)
    at_1_km = 97.62 + 3.19 * log_f + 4.45 * log_f**2 - 13.82 * log_h
    if suburban:
        at_1_km -= 54.19 - 33.30 * log_f + 6.25 * log_f**2
    if loss_db >= at_1_km:
        return 1000 * 10 ** ((loss_db - at_1_km) / (44.9 - 6.55 * log_h))
    rise_m = height_m - RECEIVER_HEIGHT_M
    at_100_m = free_space_loss_db(frequency_mhz, hypot(100, rise_m))
    if loss_db >= at_100_m:
        return 100 * 10 ** ((loss_db - at_100_m) / (at_1_km - at_100_m))
    return free_space_range_m(frequency_mhz, loss_db, rise_m)
