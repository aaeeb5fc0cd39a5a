//! How long the tagger was open at each phase of a period.

use super::Tags;
use super::gates::{Moving, Openings, length};
use super::modulation::{Group, Moments};
use super::tags::Extent;
use pulser_model::{Diagnostic, Remedy};
use std::f64::consts::PI;
use std::ops::Range;

/// Gates that move are taken as even if they can change the depth by at most this share of its error.
const NEGLIGIBLE: f64 = 1.0 / 3.0;

/// A period, and the phase of a time in it.
pub struct Period<F> {
    pub ps: f64,
    /// Gives the phase of a time in ps, in turns.
    pub turn: F,
    /// The tagger's step in ps, if it is known.
    pub step: f64,
}

impl<F: Fn(i64) -> f64> Period<F> {
    /// A gate's start and length in turns. It holds whole steps of the tagger.
    fn arc(&self, gate: &Range<i64>) -> (f64, f64) {
        let length = length(gate);
        let whole = if self.step > 0.0 {
            (length / self.step).round().max(1.0) * self.step
        } else {
            length
        };
        ((self.turn)(gate.start), whole / self.ps)
    }

    fn moments(&self, gates: &[Range<i64>]) -> Moments {
        let mut all = Moments::default();
        gates
            .iter()
            .map(|gate| self.arc(gate))
            .for_each(|(start, turns)| all.add(start, turns, turns));
        all.at_steps(self.step / self.ps)
    }

    /// The most depth that steady light can show in these gates, wherever they lie.
    fn false_depth(&self, Moving { lengths, .. }: &Moving) -> f64 {
        let halves = lengths.iter().map(|(length, _)| PI * *length as f64 / self.ps);
        halves.map(|half| 2.0 * half.sin().abs() / half).fold(0.0, f64::max)
    }
}

/// Where some tags were looked for.
enum Coverage {
    Even,
    Span(Range<i64>),
    Pattern(usize),
}

/// The gates of all tags.
#[derive(Default)]
pub struct Exposure {
    /// The groups that the modulation is estimated from.
    pub groups: Vec<Group>,
    /// The times of the tags that are in none of them, since they served to find a gate.
    pub left_out: Vec<i64>,
    /// For each set of tags, their number and where they were looked for.
    coverage: Vec<(f64, Moments, Coverage)>,
    /// Whether there are gates that cannot be allowed for.
    pub is_unknown: bool,
    pub note: Option<String>,
}

impl Exposure {
    fn add(&mut self, tags: u64, gates: Moments, coverage: Coverage) {
        if tags > 0 && gates.weight > 0.0 {
            self.groups.push(Group { tags: tags as f64, gates });
            self.coverage.push((tags as f64, gates, coverage));
        }
    }

    /// Adds a shot whose one gate lay somewhere. It was surely open between the first tag and the last, and the tags
    /// between those are spread over that time whatever the gate's place.
    fn add_shot(
        &mut self,
        Extent { tags, first, last }: Extent,
        length: i64,
        period: &Period<impl Fn(i64) -> f64>,
    ) {
        self.left_out.extend([first, last].into_iter().take(tags as usize));
        let mut between = Moments::default();
        between.add((period.turn)(first), (last - first) as f64 / period.ps, 1.0);
        self.groups.extend((tags > 2).then(|| Group { tags: (tags - 2) as f64, gates: between }));
        let start = first.midpoint(last) - length / 2;
        let likely = start..start + length;
        self.coverage.push((
            tags as f64,
            period.moments(std::slice::from_ref(&likely)),
            Coverage::Span(likely),
        ));
    }

    /// The time that each of some equal bins was open, as a share of the mean. `parts` is the modulation, which
    /// tells how bright each group was.
    pub fn by_bin(
        &self,
        tags: &Tags,
        period: &Period<impl Fn(i64) -> f64>,
        bins: usize,
        parts: [f64; 2],
    ) -> Vec<f64> {
        // Each is the change from the bin before.
        let mut changes = vec![0.0; bins + 2];
        let mut cover = |(start, turns): (f64, f64), density: f64| {
            changes[0] += density * turns.floor();
            let (start, end) = (start.rem_euclid(1.0), start.rem_euclid(1.0) + turns.fract());
            for (turn, sign) in
                [(start, 1.0), (end.min(1.0), -1.0), (0.0, 1.0), ((end - 1.0).max(0.0), -1.0)]
            {
                let place = turn * bins as f64;
                changes[place as usize] += sign * density * (1.0 - place.fract());
                changes[place as usize + 1] += sign * density * place.fract();
            }
        };
        for (count, gates, coverage) in &self.coverage {
            let density = count / gates.gain(parts).max(0.05) / gates.weight;
            match coverage {
                Coverage::Even => cover((0.0, 1.0), density),
                Coverage::Span(span) => cover(period.arc(span), density),
                Coverage::Pattern(pattern) => {
                    if let Openings::Fixed(open) = tags.gates.openings(*pattern) {
                        open.iter().for_each(|gate| cover(period.arc(gate), density));
                    }
                }
            }
        }
        let sums = Vec::from_iter(
            changes[..bins]
                .iter()
                .scan(0.0, |sum, change| Some(*sum + change).inspect(|own| *sum = *own)),
        );
        let mean = sums.iter().sum::<f64>() / bins as f64;
        sums.iter()
            .map(|own| if mean > 0.0 { (own / mean * 1e9).round().abs() / 1e9 } else { 1.0 })
            .collect()
    }
}

impl Tags {
    /// Works out the exposure of all the tags, which have this extent.
    pub(super) fn exposure(
        &self,
        all: Extent,
        period: &Period<impl Fn(i64) -> f64>,
    ) -> Result<Exposure, Diagnostic> {
        let (mut exposure, patterns) = (Exposure::default(), self.gates.patterns());
        if patterns == 0 {
            // The gate reaches about as far beyond the outermost tags as one tag lies from the next.
            let gap = (all.last - all.first) / (all.tags as i64 - 1).max(1);
            let span =
                self.bins.as_ref().map_or(all.first - gap..all.last + gap + 1, |bins| bins.span());
            exposure.add(
                all.tags,
                period.moments(std::slice::from_ref(&span)),
                Coverage::Span(span),
            );
            exposure.note = self.bins.is_none().then(|| {
                format!("the tagger is taken as open from the earliest tag to the latest; if it was not, {}", Remedy::GiveGates)
            });
            return Ok(exposure);
        }
        let error = (2.0 / all.tags as f64).sqrt();
        // The length of a pattern's one gate, if it must be found anew in each shot.
        let (mut to_find, mut moments) = (vec![None; patterns], vec![None; patterns]);
        for pattern in 0..patterns {
            match self.gates.openings(pattern) {
                Openings::Fixed(open) => moments[pattern] = Some((period.moments(&open), true)),
                Openings::Moving(gates) if period.false_depth(&gates) <= NEGLIGIBLE * error => {
                    moments[pattern] = Some((Moments::EVEN, false))
                }
                Openings::Moving(gates) if gates.is_single() => {
                    to_find[pattern] = Some(gates.lengths[0].0)
                }
                Openings::Moving(_) => exposure.is_unknown = true,
            }
        }
        let mut tags = vec![all.tags];
        if patterns > 1 || to_find[0].is_some() {
            tags = vec![0; patterns];
            self.each_shot(|point, shot| {
                let pattern = self.gates.pattern_of(point);
                tags[pattern] += shot.tags;
                to_find[pattern]
                    .into_iter()
                    .for_each(|length| exposure.add_shot(shot, length, period));
            })?;
        }
        for (pattern, (tags, known)) in tags.into_iter().zip(moments).enumerate() {
            if let Some((gates, is_fixed)) = known {
                exposure.add(
                    tags,
                    gates,
                    if is_fixed { Coverage::Pattern(pattern) } else { Coverage::Even },
                );
            }
        }
        exposure.note = (!exposure.left_out.is_empty())
            .then(|| "the gate moves from shot to shot, so the depth is that of the tags between each shot's first and last".into());
        Ok(exposure)
    }
}
