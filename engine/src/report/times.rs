//! Reports on arrival times.

use super::analysis::{Analysis, Figures};
use super::fits::{add_fit, fit_text};
use super::terminal::{bars, bins_in_a_row, tallies};
use crate::picture::{Chart, Series, Style};
use crate::words::{Scale, digits, plural, quantity, with_error};
use pulser_host::Time;
use pulser_host::stats::{Axis, Correlation, Fold, Histogram, Spectrum};

/// A depth or a peak that noise gives with a larger chance than this gets a note that it may be
/// noise.
const SIGNIFICANT: f64 = 0.01;
/// A fold whose bins were all open within this share of the mean time shows its tags as they are.
const EVEN_EXPOSURE: f64 = 1e-3;
/// A bin that was open for less than this share of the mean time is not plotted.
const LEAST_EXPOSURE: f64 = 0.02;

/// Assembles a report on time tags. With no tags, its text says only that there are none.
fn analysis(
    tags: u64,
    text: String,
    figures: Figures,
    chart: Chart,
    headings: &[&str],
    rows: Vec<Vec<f64>>,
) -> Analysis {
    let text = plural(tags, "time tag") + if tags > 0 { &text } else { "\n" };
    let chart =
        Chart { title: format!("{} of {}", chart.title, plural(tags, "time tag")), ..chart };
    let mut analysis = Analysis::new(figures, text, chart, headings, rows);
    analysis.provenance.notes.extend((tags == 0).then(|| "there are no time tags".into()));
    analysis
}

fn chart(title: &str, x: [&str; 2], y: &str, series: Series) -> Chart {
    Chart {
        title: title.into(),
        x: Axis::new(x[0], x[1]),
        y: y.into(),
        series: vec![series],
        ..Chart::default()
    }
}

/// Reports on a histogram, with a lifetime that is fitted from `fit_from` on.
pub fn histogram(histogram: &Histogram, fit_from: Option<Time>) -> Analysis {
    let Histogram { tags, outside, from_s, bin_s, intensities, .. } = histogram;
    let (counts, what) =
        (histogram.heights(), intensities.as_ref().map_or("tags", |_| "intensity"));
    let (lifetime, start) =
        (histogram.lifetime(fit_from), |bin: usize| from_s + bin as f64 * bin_s);
    let (scale, group) =
        (Scale::of(start(counts.len()).abs().max(from_s.abs()), "s"), bins_in_a_row(counts.len()));
    let rows = counts.chunks(group).enumerate().map(|(row, counts)| {
        let short = (counts.len() < group).then(|| format!("({} of {group} bins) ", counts.len()));
        (short.unwrap_or_default() + &scale.show(start(row * group)), counts.iter().sum())
    });
    let width = quantity(*bin_s, "s", 12);
    let mut text = format!(
        " in {} of {width}\n\n{}\n",
        plural(counts.len() as u64, "bin"),
        tallies(["from", what], rows.collect())
    );
    let bins = counts.iter().enumerate().map(|(bin, count)| (histogram.time(bin), *count));
    let mut chart = chart(
        "histogram",
        ["time", "s"],
        &format!("{what} in {width}"),
        Series::new(Style::Bins(*bin_s), 0, bins),
    );
    let figures = Figures::Histogram { histogram: histogram.clone(), fit: lifetime.clone().ok() };
    match &lifetime {
        Ok(fit) => {
            text += &format!(
                "{}, from {} on\n{}",
                fit.model,
                scale.show(fit.range[0] - bin_s / 2.0),
                fit_text(fit)
            );
            add_fit(&mut chart, fit, None);
        }
        Err(cause) => text += &format!("no lifetime: {cause}\n"),
    }
    let fitted = |time: f64| {
        lifetime
            .as_ref()
            .ok()
            .filter(|fit| (fit.range[0]..=fit.range[1]).contains(&time))
            .map_or(f64::NAN, |fit| fit.at(time))
    };
    let rows = counts
        .iter()
        .enumerate()
        .map(|(bin, count)| vec![start(bin), *count, fitted(histogram.time(bin))]);
    let (headings, rows) = (["from_s", what, "fit"], rows.collect());
    let mut analysis = match intensities {
        None => analysis(*tags, text, figures, chart, &headings, rows),
        Some(_) => Analysis::new(figures, format!("intensities{text}"), chart, &headings, rows),
    };
    analysis.provenance.notes.extend(histogram.notes.clone());
    analysis
        .provenance
        .notes
        .extend((*outside > 0).then(|| format!("{outside} of the tags are outside the histogram")));
    analysis
}

/// Reports on tags that are folded on a period.
pub fn fold(fold: &Fold) -> Analysis {
    let (counts, period) = (&fold.counts, quantity(fold.period_s, "s", 12));
    let (step, group) = (360.0 / counts.len() as f64, bins_in_a_row(counts.len()));
    let group = (group..=counts.len()).find(|group| counts.len() % group == 0).unwrap_or(group);
    // Tags are scaled to an even exposure, where that is not all but even already.
    let is_even = fold.exposure.iter().all(|own| (own - 1.0).abs() < EVEN_EXPOSURE);
    let (what, exposure) = match is_even {
        true => ("tags", &vec![1.0; counts.len()]),
        false => ("tags at even exposure", &fold.exposure),
    };
    let rows = counts.chunks(group).zip(exposure.chunks(group)).enumerate().filter_map(
        |(row, (counts, open))| {
            let open =
                Some(open.iter().sum::<f64>() / open.len() as f64).filter(|open| *open > 0.0)?;
            Some((
                digits((row * group) as f64 * step, 4) + " deg",
                (counts.iter().sum::<u64>() as f64 / open).round(),
            ))
        },
    );
    let mut text = format!(" folded on {period}\n\n{}\n", tallies(["from", what], rows.collect()));
    let mut chart = chart(
        "fold",
        [&format!("phase in {period}"), "deg"],
        what,
        Series::new(Style::Points, 0, []),
    );
    let point = |(bin, count): (usize, &u64)| {
        let [count, error] = [*count as f64, (*count as f64).sqrt()].map(|own| own / exposure[bin]);
        [(bin as f64 + 0.5) * step - fold.step_deg, count, count - error, count + error]
    };
    let seen = counts.iter().enumerate().filter(|(bin, _)| exposure[*bin] >= LEAST_EXPOSURE);
    chart.series[0].points = seen.map(point).collect();
    if let Some((depth, phase)) = fold.depth.zip(fold.phase_deg) {
        let (shown_depth, shown_phase) = (with_error(depth, ""), with_error(phase, "deg"));
        text += &format!("  depth  {shown_depth}\n  phase  {shown_phase}\n");
        let shape = |angle: f64| 1.0 + depth.value * (angle - phase.value).to_radians().cos();
        let weights = exposure
            .iter()
            .enumerate()
            .map(|(bin, open)| open * shape((bin as f64 + 0.5) * step - fold.step_deg));
        let level = fold.tags as f64 / if is_even { counts.len() as f64 } else { weights.sum() };
        chart.series.push(Series::curve(1, [0.0, 360.0], |angle| level * shape(angle)));
        chart.remarks.push(format!("depth {shown_depth}, phase {shown_phase}"));
    }
    let rows = counts
        .iter()
        .enumerate()
        .map(|(bin, count)| vec![bin as f64 * step, *count as f64, fold.exposure[bin]]);
    let mut analysis = analysis(
        fold.tags,
        text,
        Figures::Fold(fold.clone()),
        chart,
        &["from_deg", "tags", "exposure"],
        rows.collect(),
    );
    analysis.provenance.notes.extend(fold.notes.clone());
    analysis.provenance.notes.extend(fold.chance.filter(|chance| *chance > SIGNIFICANT).map(
        |chance| {
            format!(
                "the modulation may be noise: steady light gives as much with a chance of {}",
                digits(chance, 2)
            )
        },
    ));
    analysis
}

/// Reports on a spectrum.
pub fn spectrum(spectrum: &Spectrum) -> Analysis {
    let lines: Vec<(f64, f64)> =
        spectrum.frequency_hz.iter().copied().zip(spectrum.power.iter().copied()).collect();
    let mut chart = chart(
        "spectrum",
        ["frequency", "Hz"],
        "power, in units of the shot noise",
        Series::new(Style::Jagged, 0, lines.iter().copied()),
    );
    let mut text = format!(" in {}", plural(spectrum.shots, "shot"));
    if let Some((peak, power)) = spectrum.peak_hz.zip(spectrum.peak_power) {
        let row = |part: &[(f64, f64)]| {
            let highest = part.iter().map(|(_, power)| *power).fold(0.0, f64::max);
            (vec![quantity(part[0].0, "Hz", 4), format!("{highest:.2}")], highest / power, None)
        };
        let rows: Vec<_> = lines.chunks(bins_in_a_row(lines.len())).map(row).collect();
        let significant =
            (peak / spectrum.resolution_hz).log10().ceil().clamp(1.0, 12.0) as usize + 1;
        let remark = format!(
            "peak at {}, {} times the shot noise",
            quantity(peak, "Hz", significant),
            digits(power, 3)
        );
        text += &format!(
            ", resolved to {}\n\n{}\n  {remark}\n",
            quantity(spectrum.resolution_hz, "Hz", 3),
            bars(&["from", "highest"], &rows)
        );
        chart.remarks.push(remark);
    } else {
        text = ", which span no time\n".into();
    }
    let rows = lines.iter().map(|(frequency, power)| vec![*frequency, *power]).collect();
    let mut analysis = analysis(
        spectrum.tags,
        text,
        Figures::Spectrum(spectrum.clone()),
        chart,
        &["frequency_hz", "power"],
        rows,
    );
    analysis.provenance.notes.extend(spectrum.notes.clone());
    analysis.provenance.notes.extend(spectrum.chance.filter(|chance| *chance > SIGNIFICANT).map(
        |chance| {
            format!(
                "the peak may be noise, which gives one as high with a chance of {}",
                digits(chance, 2)
            )
        },
    ));
    analysis
}

/// Reports on the correlation of the tags.
pub fn g2(correlation: &Correlation) -> Analysis {
    let Correlation { tags, shots, bin_s, pairs, expected, .. } = correlation;
    let (bins, group) = (|| 0..pairs.len(), bins_in_a_row(pairs.len()));
    let scale = Scale::of(pairs.len() as f64 * bin_s, "s");
    let grouped = pairs.chunks(group).zip(expected.chunks(group)).map(|(pairs, expected)| {
        let known = pairs.iter().zip(expected).filter(|(_, expected)| **expected > 0.0);
        (known.map(|(pairs, _)| pairs).sum::<u64>(), expected.iter().sum::<f64>())
    });
    let known = grouped.enumerate().filter(|(_, (_, expected))| *expected > 0.0);
    let grouped =
        Vec::from_iter(known.map(|(row, (pairs, expected))| (row, pairs, pairs as f64 / expected)));
    let full = grouped.iter().map(|(.., g2)| *g2).fold(2.0, f64::max);
    let row = |&(row, pairs, g2): &(usize, u64, f64)| {
        (
            vec![scale.show((row * group) as f64 * bin_s), pairs.to_string(), format!("{g2:.3}")],
            g2 / full,
            None,
        )
    };
    let mut text =
        format!(" in {}, with {}\n", plural(*shots, "shot"), plural(pairs.iter().sum(), "pair"));
    let mut chart = chart("g2", ["lag", "s"], "g2", Series::new(Style::Points, 0, []));
    let point = |bin: usize| {
        correlation.g2(bin).map(|g2| {
            [(bin as f64 + 0.5) * bin_s, g2.value, g2.value - g2.error, g2.value + g2.error]
        })
    };
    chart.series[0].points = bins().filter_map(point).collect();
    if let Some(first) = correlation.g2(0) {
        let remark = format!("g2 below {} is {}", quantity(*bin_s, "s", 12), with_error(first, ""));
        text += &format!(
            "\n{}\n  {remark}\n",
            bars(&["from", "pairs", "g2"], &grouped.iter().map(row).collect::<Vec<_>>())
        );
        chart.remarks.push(remark);
    }
    let g2 = bins().map(|bin| correlation.g2(bin).map(|g2| g2.value)).collect();
    let row = |bin: usize| {
        let [value, error] = correlation.g2(bin).map_or([f64::NAN; 2], |g2| [g2.value, g2.error]);
        vec![bin as f64 * bin_s, pairs[bin] as f64, expected[bin], value, error]
    };
    let mut analysis = analysis(
        *tags,
        text,
        Figures::G2 { correlation: correlation.clone(), g2 },
        chart,
        &["from_s", "pairs", "expected", "g2", "error"],
        bins().map(row).collect(),
    );
    analysis.provenance.notes.extend(correlation.notes.clone());
    analysis
}
