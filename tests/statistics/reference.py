"""Writes data into the working folder, and prints what numpy and scipy make of them."""

import json
import sys

import numpy as np
from scipy import optimize, signal, special, stats

random = np.random.default_rng(1)


def counts():
    bright = random.random(5000) < 0.3
    photons = random.poisson(np.where(bright, 9.0, 1.2))
    np.save("data.npy", photons)

    def cost(p):
        dark, light = (stats.poisson.pmf(photons, mean) for mean in p[:2])
        return -np.log((1 - p[2]) * dark + p[2] * light).sum()

    options = {"xatol": 1e-9, "fatol": 1e-11}
    best = optimize.minimize(cost, [1, 8, 0.4], method="Nelder-Mead", options=options).x
    errors = [(stats.poisson.sf(n, best[0]), stats.poisson.cdf(n, best[1])) for n in range(20)]
    threshold = int(np.argmin(np.sum(errors, axis=1)))
    test = stats.binomtest(int((photons > threshold).sum()), len(photons))
    return {
        "mean": photons.mean(),
        "variance": photons.var(ddof=1),
        "mandel_q": photons.var(ddof=1) / photons.mean() - 1,
        "populations": dict(zip(["dark_mean", "bright_mean", "bright_weight"], best, strict=True)),
        "threshold": threshold,
        "dark_error": errors[threshold][0],
        "bright_error": errors[threshold][1],
        "bright_fraction": test.statistic,
        "interval": list(test.proportion_ci(method="wilson")),
    }


def three_ions():
    photons = random.poisson(2 + 25 * random.binomial(3, 0.4, 3000))
    np.save("data.npy", photons)

    def cost(p):
        chances = stats.poisson.pmf(photons[:, None], p[0] + p[1] * np.arange(4))
        return -np.log(chances @ special.softmax([0, *p[2:]])).sum()

    best = optimize.minimize(cost, [2, 25, 0, 0, 0]).x
    means = best[0] + best[1] * np.arange(4)
    chances = stats.poisson.pmf(np.arange(100)[:, None], means)
    thresholds = np.flatnonzero(np.diff(chances.argmax(axis=1)))
    fractions = np.bincount(np.searchsorted(thresholds, photons)) / len(photons)
    return {
        "readout": {"means": means.tolist(), "weights": special.softmax([0, *best[2:]]).tolist()},
        "thresholds": thresholds.tolist(),
        "fractions": fractions.tolist(),
        "parity": fractions @ [1, -1, 1, -1],
    }


def decaying_ion():
    """The errors if all changes are decays, and their limit from the profile of the likelihood."""
    lit = np.where(random.random(4000) < 0.5, 1, 1 - random.exponential(25, 4000).clip(0, 1))
    photons = random.poisson(0.3 + 16 * lit)
    np.save("data.npy", photons)
    seen, times = np.bincount(photons), (np.arange(300) + 0.5) / 300
    n = np.arange(len(seen))

    def dark(background, step, rate):
        later = stats.poisson.pmf(n[:, None], background + step * (1 - times))
        decayed = later @ (rate * np.exp(-rate * times)) / len(times)
        return np.exp(-rate) * stats.poisson.pmf(n, background) + decayed

    def fitted(rate):
        def cost(p):
            bright = stats.poisson.pmf(n, p[0] + p[1])
            return -2 * seen @ np.log((1 - p[2]) * dark(*p[:2], rate) + p[2] * bright)

        return optimize.minimize(cost, [0.3, 16, 0.5], method="Nelder-Mead")

    best = optimize.minimize_scalar(lambda rate: fitted(rate).fun, bounds=(0.005, 0.2))
    limit = optimize.brentq(lambda rate: fitted(rate).fun - best.fun - 2.71, best.x, 0.3, xtol=1e-5)
    error, most = (1 - dark(*fitted(rate).x[:2], rate)[:5].sum() for rate in (best.x, limit))
    return {
        "dark_error": error,
        "readout": {"decay": 1 - np.exp(-best.x)},
        "error_limits": {0: most},
    }


def allan():
    hertz = 1e3 * (5 + random.normal(0, 0.1, 500) + random.normal(0, 0.01, 500).cumsum())
    table = np.column_stack([100 * np.arange(500), hertz / 1e3])
    np.savetxt("data.csv", table, delimiter=",", header="time (ms),offset (kHz)")

    def point(size):
        means = np.convolve(hertz, np.ones(size) / size, "valid")
        deviation = np.sqrt(np.mean((means[size:] - means[:-size]) ** 2) / 2)
        return {"averaged": size, "tau_s": 0.1 * size, "deviation": {"value": deviation}}

    return {"mean": hertz.mean(), "points": [point(2**power) for power in range(7)]}


def reweighted(model, x, y, truth, deviation, units):
    """Fits until the weights settle. `units` has each parameter's name and size."""
    best = list(truth)
    for _ in range(20):
        sigma = deviation(model(x, *best))
        best, covariance = optimize.curve_fit(model, x, y, best, sigma, True, xtol=1e-13)
    chi2 = (((y - model(x, *best)) / sigma) ** 2).sum()
    freedom = len(x) - len(best)
    scatter = chi2 / freedom if stats.chi2.sf(chi2, freedom) < 0.05 else 1
    errors = np.sqrt(np.diag(covariance) * scatter)
    named = zip(units.items(), best, errors, strict=True)
    parameters = {name: {"value": v * size, "error": e * size} for (name, size), v, e in named}
    return {"parameters": parameters, "chi2": chi2}


def scan(heading, x, model, truth, linear="amplitude offset", **units):
    shots = 200
    bright = random.random((len(x), shots)) < model(x, *truth)[:, None]
    rows = np.column_stack([np.repeat(x, shots), np.where(bright, 20, 0).ravel()])
    np.savetxt("data.csv", random.permutation(rows), "%.10g", ",", header=f"{heading},counts")

    def deviation(expected):
        chance = (shots * expected.clip(0, 1) + 0.5) / (shots + 1)
        return np.sqrt(chance * (1 - chance) / shots)

    units |= dict.fromkeys(linear.split(), 1)
    return {"fits": [reweighted(model, x, bright.mean(axis=1), truth, deviation, units)]}


def rabi():
    def model(t, pi_time, rate, a, b):
        return b + a * np.cos(np.pi * t / pi_time) * np.exp(-rate * t)

    x = np.linspace(0, 100, 41)
    return scan("t (us)", x, model, [13.7, 0.01, -0.48, 0.5], pi_time=1e-6, decay_rate=1e6)


def ramsey_time():
    def model(t, f, phase, rate, a, b):
        return b + a * np.cos(2 * np.pi * f * t + phase) * np.exp(-rate * t)

    x, truth = np.linspace(0.1, 3, 50), [2.3, -2.0, 0.4, 0.45, 0.5]
    return scan("wait_ms", x, model, truth, detuning=1e3, phase=1, decay_rate=1e3)


def ramsey_frequency():
    def model(f, center, period, a, b):
        return b + a * np.cos(2 * np.pi * (f - center) / period)

    x = np.linspace(-5, 5, 41)
    return scan("f [kHz]", x, model, [0.4, 2.7, -0.4, 0.5], center=1e3, period=1e3)


def ramsey_phase():
    def model(x, phase, a, b):
        return b + a * np.cos(np.radians(x - phase))

    return scan("phase/deg", np.arange(0, 360, 30), model, [130, 0.4, 0.5], phase=np.pi / 180)


def lorentzian():
    def model(f, center, width, a, b):
        return b + a / (1 + (2 * (f - center) / width) ** 2)

    x = np.linspace(100, 140, 41)
    return scan("f (MHz)", x, model, [111.3, 4, -0.7, 0.9], center=1e6, fwhm=1e6)


def gaussian():
    def model(f, center, width, a, b):
        return b + a * np.exp(-4 * np.log(2) * ((f - center) / width) ** 2)

    x = np.linspace(100, 140, 41)
    return scan("f (MHz)", x, model, [121.3, 9, 0.7, 0.1], center=1e6, fwhm=1e6)


def rabi_line():
    def pi_pulse(detuning):
        """The detuning is in Rabi frequencies."""
        return np.sin(np.pi / 2 * np.hypot(1, detuning)) ** 2 / (1 + detuning**2)

    half = optimize.brentq(lambda detuning: pi_pulse(detuning) - 0.5, 0, 1, xtol=1e-14)

    def model(f, center, width, a, b):
        return b + a * pi_pulse(2 * half * (f - center) / width)

    x = np.linspace(-100, 100, 41)
    return scan("f (kHz)", x, model, [3, 40, -0.9, 0.95], center=1e3, fwhm=1e3)


def two_lines():
    def model(f, c1, w1, c2, w2, a1, a2, b):
        return b + a1 / (1 + (2 * (f - c1) / w1) ** 2) + a2 / (1 + (2 * (f - c2) / w2) ** 2)

    units = dict.fromkeys(["center_1", "fwhm_1", "center_2", "fwhm_2"], 1e3)
    truth, linear = [40, 12, 55, 10, 0.4, 0.7, 0.05], "amplitude_1 amplitude_2 offset"
    return scan("f (kHz)", np.linspace(0, 100, 61), model, truth, linear, **units)


def dead_time():
    def model(t, pi_time, dead, a, b):
        return b + a * np.cos(np.pi * (t - dead).clip(0) / pi_time)

    x = np.linspace(0, 60, 31)
    return scan("t (us)", x, model, [13.7, 1.3, 0.48, 0.5], pi_time=1e-6, dead_time=1e-6)


def thermal_flop(rates):
    def model(t, nbar, pi_time, a, b):
        weights = stats.geom.pmf(np.arange(len(rates)) + 1, 1 / (nbar + 1))
        return b + a * np.cos(np.pi * np.outer(t, rates) / pi_time) @ weights

    return scan("t (us)", np.linspace(0, 80, 61), model, [2, 10, 0.45, 0.5], nbar=1, pi_time=1e-6)


def thermal():
    return thermal_flop(special.eval_laguerre(np.arange(200), 0.2**2))


def blue_sideband():
    n = np.arange(200)
    return thermal_flop(special.eval_genlaguerre(n, 1, 0.1**2) / np.sqrt(n + 1))


def red_sideband():
    n = np.arange(1, 200)
    return thermal_flop(np.append(0, special.eval_genlaguerre(n - 1, 1, 0.1**2) / np.sqrt(n)))


def ramsey_gaussian():
    def model(t, f, phase, t2, a, b):
        return b + a * np.cos(2 * np.pi * f * t + phase) * np.exp(-((t / t2) ** 2))

    x, truth = np.linspace(0, 3, 50), [2.3, -2.0, 1.6, 0.45, 0.5]
    return scan("wait_ms", x, model, truth, detuning=1e3, phase=1, t2=1e-3)


def benchmarking():
    def model(n, error, a):
        return 0.5 + a * (1 - 2 * error) ** n

    x = np.arange(0, 400, 20)
    return scan("gates", x, model, [0.003, 0.47], "amplitude", error_per_step=1)


def line():
    return scan("u (V)", np.linspace(1, 3, 15), lambda u, a, b: a * u + b, [0.3, 0], "slope offset")


def sine():
    def model(u, period, phase, a, b):
        return b + a * np.sin(2 * np.pi * u / period + phase)

    return scan("u (V)", np.linspace(0, 9, 31), model, [4.3, -0.6, 0.4, 0.5], period=1, phase=1)


def averages(with_errors=False):
    """A line in a table of means, fitted as `curve_fit` does it."""

    def model(f, center, width, a, b):
        return b + a / (1 + (2 * (f - center) / width) ** 2)

    x, truth = np.linspace(47, 47.4, 41), [47.2, 0.08, -20, 30]
    sigma = random.uniform(0.2, 0.8, 41) if with_errors else np.full(41, 0.5)
    y = random.normal(model(x, *truth), sigma)
    header = "f (MHz),rate (kHz),error"
    np.savetxt("data.csv", np.column_stack([x, y, sigma]), delimiter=",", header=header)
    best, covariance = optimize.curve_fit(model, x, y, truth, sigma, with_errors)
    sizes = {"center": 1e6, "fwhm": 1e6, "amplitude": 1e3, "offset": 1e3}
    named = zip(sizes.items(), best, np.sqrt(np.diag(covariance)), strict=True)
    parameters = {name: {"value": v * size, "error": e * size} for (name, size), v, e in named}
    return {"fits": [{"parameters": parameters}]}


def averages_with_errors():
    return averages(with_errors=True)


def decay(t, lifetime, a, b):
    return b + a * np.exp(-(t - t[0]) / lifetime)


def exponential():
    return scan("t (s)", np.linspace(0.2, 4, 20), decay, [1.17, 0.8, 0.05], lifetime=1)


def histogram():
    ns = np.concatenate([50 + random.exponential(7.1, 50_000), random.uniform(-20, 220, 5000)])
    np.save("data.npy", np.round(ns, 3) * 1e-9)
    bins, edges = np.histogram(np.round(ns, 3), np.arange(0, 201) - 1e-7)
    fitted = slice(bins.argmax() + 1, 199)
    units = {"lifetime": 1e-9, "amplitude": 1, "offset": 1}
    fit = reweighted(decay, edges[fitted], bins[fitted], [7, 5000, 20], np.sqrt, units)
    return {"counts": bins.tolist(), "outside": len(ns) - int(bins.sum()), "fit": fit}


def modulated(shots, span, tags, hertz, phase):
    """Saves tags in whole ps whose rate has a depth of 0.4, and gives each shot's."""
    times = []
    for _ in range(shots):
        ps = np.sort(random.integers(0, span, random.poisson(tags)))
        rate = 1 + 0.4 * np.cos(2 * np.pi * hertz * ps * 1e-12 - phase())
        times.append(ps[random.random(len(ps)) < rate / 1.4])
    rows = [(shot, time) for shot, ps in enumerate(times) for time in ps]
    np.save("data.npy", np.array(rows, dtype=[("shot", ">u2"), ("time_ps", "<i8")]))
    return times


def fold():
    ps = np.concatenate(modulated(20, 10**11, 20_000, 23.456e6, lambda: -1.0))
    turns = ps * 23_456_000 % 10**12
    angles = 2 * np.pi * turns / 1e12
    mean = np.exp(1j * angles).mean()
    errors = [part(angles - np.angle(mean)).std() / np.sqrt(len(ps)) for part in (np.cos, np.sin)]
    return {
        "counts": np.bincount(turns * 20 // 10**12).tolist(),
        "depth": {"value": 2 * abs(mean), "error": 2 * errors[0]},
        "phase_deg": {
            "value": np.degrees(stats.circmean(angles, np.pi, -np.pi)),
            "error": np.degrees(errors[1] / abs(mean)),
        },
    }


def gated_fold():
    """Solves the same two equations with a root finder and numerical integrals."""
    gates = [(0, 1.4), (2.1, 2.6)]
    ps = np.concatenate(modulated(20, 3 * 10**6, 3000, 1e6, lambda: 2.0))
    turns = np.concatenate([ps[(ps >= a * 1e6) & (ps < b * 1e6)] for a, b in gates]) / 1e6
    grid = np.concatenate([np.arange(a + 5e-5, b, 1e-4) for a, b in gates])
    seen, open_ = (np.array([np.cos(2 * np.pi * t), np.sin(2 * np.pi * t)]) for t in (turns, grid))

    def lacking(p):
        rate = 1 + p[0] * np.cos(2 * np.pi * grid - p[1])
        return seen.mean(axis=1) - open_ @ rate / rate.sum()

    best = optimize.root(lacking, [0.4, 2]).x
    inverse = np.linalg.inv(optimize.approx_fprime(best, lacking))
    errors = np.sqrt(np.diag(inverse @ np.cov(seen) @ inverse.T) / len(turns))
    assert abs(best[0] - 0.4) < 3 * errors[0] and abs(best[1] - 2) < 3 * errors[1]
    return {
        "depth": {"value": best[0], "error": errors[0]},
        "phase_deg": {"value": np.degrees(best[1]), "error": np.degrees(errors[1])},
    }


def spectrum():
    times = modulated(100, 10**8, 300, 1.234e6, lambda: random.uniform(0, 7))
    first, last = min(ps[0] for ps in times), max(ps[-1] for ps in times)
    positions = [(ps - first) * 8e6 / 1e12 for ps in times]
    shares = np.concatenate(positions) % 1

    def shared(at):
        low, size = at.astype(int), int((last - first) * 8e-6) + 2
        return np.bincount(low, 1 - at % 1, size) + np.bincount(low + 1, at % 1, size)

    steady = shared((np.arange(10**6) + 0.5) / 10**6 * (last - first) * 8e-6) / 10**6
    samples = np.array([shared(at) - len(at) * steady for at in positions])
    hertz, power = signal.periodogram(samples, 8e6, "boxcar", 2048, False, False, "spectrum")
    floor = len(shares) - 4 * (shares * (1 - shares)).sum() * np.sin(np.pi * hertz / 8e6) ** 2
    power = power.sum(axis=0) * samples.shape[1] ** 2 / floor
    shown = (hertz >= 0.5e6) & (hertz <= 2e6)

    # The peak is also found with no samples at all.
    def exact(f):
        return -sum(abs(np.exp(2j * np.pi * f * ps * 1e-6).sum()) ** 2 for ps in times)

    peak = optimize.minimize_scalar(exact, bounds=(1.23, 1.238), options={"xatol": 1e-7}).x * 1e6
    return {"frequency_hz": hertz[shown].tolist(), "power": power[shown].tolist(), "peak_hz": peak}


def g2():
    times = modulated(3, 10**9, 4000, 2e6, lambda: 0)
    lags = np.concatenate([(ps - ps[:, None])[np.triu_indices(len(ps), 1)] for ps in times])
    edges = np.arange(0, 2_000_001, 50_000) - 0.5
    pairs = np.histogram(lags, edges)[0]
    span = max(ps[-1] for ps in times) - min(ps[0] for ps in times) + 1
    expected = len(lags) * np.diff(stats.triang(0, scale=span).cdf(edges))
    return {"pairs": pairs.tolist(), "g2": (pairs / expected).tolist(), "shots": 3}


def layouts():
    table = np.column_stack([np.repeat([0, 1], 3), [1, 2, 4, 1, 3, 4]])
    np.save("rows.npy", table.astype(">f4"))
    np.save("columns.npy", np.asfortranarray(table.astype("u1")))
    np.save("objects.npy", np.array([[1], [1, 2]], dtype=object))
    np.save("nan.npy", [1, np.nan])
    np.save("empty.npy", [])
    return {}


def result():
    """Opens the result folder `out`."""
    tags = np.load("out/tags.npy")
    rows = np.genfromtxt("out/counts.csv", delimiter=",", names=True, dtype=None, encoding="utf-8")
    tagged = [
        ((tags["point"] == p) & (tags["shot"] == s)).sum() for p, s in rows[["point", "shot"]]
    ]
    return {
        "columns": rows.dtype.names,
        "counts": rows["count"].tolist(),
        "tagged": np.array(tagged).tolist(),
        "tags": len(tags),
        "latest_ns": tags["time_ns"].max(),
    }


print(json.dumps(globals()[sys.argv[1]]()))
