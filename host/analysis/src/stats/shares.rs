//! What thresholds make of counts: the share of the gates with each number of ions bright.

use super::{Distribution, Fraction, Signal};

/// The gates, sorted by thresholds into those with 0, 1, 2 and more ions bright.
#[derive(Clone, Debug)]
pub struct Shares(Vec<u64>);

impl Shares {
    /// Sorts counts by thresholds that rise. There are no shares without a threshold and a gate.
    pub fn new(counts: &Distribution, thresholds: &[u64]) -> Option<Self> {
        let mut gates = vec![0; thresholds.len() + 1];
        counts.iter().for_each(|(photons, times)| {
            gates[thresholds.partition_point(|own| *own < photons)] += times
        });
        (!thresholds.is_empty() && counts.gates() > 0).then_some(Self(gates))
    }

    /// The number of ions.
    pub fn ions(&self) -> usize {
        self.0.len() - 1
    }

    fn gates(&self) -> f64 {
        self.0.iter().sum::<u64>() as f64
    }

    fn mean(&self, of: impl Fn(usize) -> f64) -> f64 {
        self.0.iter().enumerate().map(|(bright, gates)| of(bright) * *gates as f64).sum::<f64>()
            / self.gates()
    }

    fn bright(&self) -> f64 {
        self.mean(|bright| bright as f64) / self.ions() as f64
    }

    /// The number of independent ions that a gate is worth, from the scatter within these sets of gates. It is 1 for
    /// ions that are bright or dark together, as after an entangling gate, and their number for ions that flip alone.
    pub fn independent_ions<'a>(all: impl IntoIterator<Item = &'a Self>) -> f64 {
        let (mut seen, mut of_one_ion, mut ions) = (0.0, 0.0, 1.0);
        for own in all.into_iter().filter(|own| own.gates() > 1.0 && own.ions() > 1) {
            let (mean, gates) = (own.bright(), own.gates());
            ions = own.ions() as f64;
            let variance =
                own.mean(|bright| (bright as f64 / ions - mean).powi(2)) * gates / (gates - 1.0);
            seen += variance * gates;
            of_one_ion += mean * (1.0 - mean) * gates + variance;
        }
        if seen > 0.0 { (of_one_ion / seen).clamp(1.0, ions) } else { 1.0 }
    }

    /// The number of yes-or-no trials that a signal of these gates is as good as.
    pub(super) fn trials(&self, signal: Signal, independent_ions: f64) -> f64 {
        self.gates() * if signal == Signal::Bright { independent_ions } else { 1.0 }
    }

    /// A signal, with its 95% interval. A gate is worth this many [independent ions](Self::independent_ions).
    pub fn signal(&self, signal: Signal, independent_ions: f64) -> Fraction {
        let share = |value| Fraction::of(value, self.trials(signal, independent_ions));
        match signal {
            Signal::Bright => share(self.bright()),
            Signal::Exactly(wanted) => share(self.mean(|bright| f64::from(bright == wanted))),
            Signal::Parity => {
                let Fraction { value, low, high } =
                    share(self.mean(|bright| f64::from(bright % 2 == 0)));
                let [value, low, high] = [value, low, high].map(|even| 2.0 * even - 1.0);
                Fraction { value, low, high }
            }
        }
    }

    /// The share of the gates with 0, 1, 2 and more ions bright.
    pub fn by_number(&self) -> impl Iterator<Item = Fraction> {
        (0..=self.ions()).map(|bright| self.signal(Signal::Exactly(bright), 1.0))
    }
}
