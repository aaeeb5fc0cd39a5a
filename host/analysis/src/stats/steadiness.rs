//! Tells whether the light is steady over a shot, as g2 and the spectrum take it to be.

/// The most times that are kept as a sample of them all.
const MOST_KEPT: usize = 16_384;
const TAGS_IN_A_CELL: usize = 8;
/// A rate that varies by less than this, in its mean square over its square, counts as steady.
const STEADY: f64 = 1.05;

/// An even sample of the times of all shots.
#[derive(Default)]
pub struct Steadiness {
    kept: Vec<i64>,
    /// One time in about 2^thinning is kept.
    thinning: u32,
    to_skip: usize,
}

impl Steadiness {
    /// Takes in some times. `place` leaves out of a time all in which no gate was open.
    pub fn add(&mut self, times: &[i64], place: impl Fn(i64) -> i64) {
        while let Some(time) = times.get(self.to_skip) {
            self.kept.push(place(*time));
            // An uneven stride cannot keep in step with the shots.
            let scramble = (self.kept.len() as u64).wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 32;
            self.to_skip += 1 + scramble as usize % ((2 << self.thinning) - 1);
            if self.kept.len() == MOST_KEPT {
                self.kept = self.kept.iter().copied().step_by(2).collect();
                self.thinning += 1;
            }
        }
        self.to_skip -= times.len();
    }

    /// Makes the sample reach from the earliest to the latest of all times.
    pub fn span(&mut self, first: i64, last: i64) {
        let lacking =
            Vec::from_iter([first, last].into_iter().filter(|end| !self.kept.contains(end)));
        self.kept.extend(lacking);
    }

    /// The factor by which an unsteady rate raises the number of close pairs, if it does.
    pub fn excess(&self, step: i64) -> Option<f64> {
        let (first, last) = (*self.kept.iter().min()?, *self.kept.iter().max()?);
        let steps = (last - first) / step + 1;
        let width = step * (steps / (self.kept.len() / TAGS_IN_A_CELL).max(1) as i64 + 1);
        let mut cells = vec![0.0; ((last - first) / width + 1) as usize];
        self.kept.iter().for_each(|time| cells[((time - first) / width) as usize] += 1.0);
        let (tags, count) = (self.kept.len() as f64, cells.len() as f64);
        let close: f64 = cells.iter().map(|tags| tags * (tags - 1.0)).sum();
        let excess = close * ((steps * step) as f64 / width as f64) / (tags * (tags - 1.0));
        (excess > STEADY + 5.0 * (2.0 * count).sqrt() / tags).then_some(excess)
    }
}
