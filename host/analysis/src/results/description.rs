//! The part of `run.json` that says what was run. This one type writes it and reads it.

use pulser_compiler::program::LeadRecord;
use pulser_compiler::{Program, Sequence, StoredFiles};
use pulser_model::timeline::Column;
use pulser_model::unit::{DdsChannel, StoredUnit};
use pulser_model::{
    Diagnostic, Parameters, Passes, Quantity, Scan, Shape, Shots, Si, StoredValues, Timeline, Unit,
};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Deserializer, Serialize};
use std::collections::BTreeMap;
use std::num::NonZeroU32;

/// What was run, and on what. A key that an older folder lacks has its default.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Description {
    /// The version of pulser that wrote the folder.
    pub pulser: String,
    /// When the run began, in RFC 3339 and UTC.
    pub started: Option<String>,
    /// The number of shots at each point. An endless run has `None`.
    pub shots: Option<NonZeroU32>,
    /// The number of points.
    pub points: Option<u64>,
    /// The scanned parameters, of which the last changes fastest.
    pub scan: Vec<ScanAxis>,
    /// Whether the scanned parameters stepped together.
    pub zip: bool,
    /// How often the run goes through all its points: a number, or `endless`.
    pub passes: Passes,
    /// The order of the points, if it was random.
    pub shuffle: Option<Shuffle>,
    /// The device, which is `sim` or names a module.
    pub device: String,
    /// The simulator's seed.
    #[serde(deserialize_with = "or_default")]
    pub seed: Option<u64>,
    /// The simulator's settings beyond the unit file's, each as `key=value`.
    #[serde(deserialize_with = "or_default")]
    pub sim: Vec<String>,
    /// The value of every `param` at point 0.
    pub parameters: BTreeMap<String, Value>,
    /// The parameters that were set from outside the sequence, and not scanned.
    pub overrides: Option<BTreeMap<String, Value>>,
    /// The stored values that the sequence and the scan read.
    pub stored: StoredValues,
    /// The fitted parameter that was to be stored under each name.
    pub store: BTreeMap<String, String>,
    /// The grid that times were rounded to.
    pub grid_ns: f64,
    /// The length of a shot at point 0.
    pub length_ns: f64,
    /// The time from one shot to the next at point 0.
    pub period_ns: f64,
    /// The lead of each wait and branch at point 0.
    pub leads: Vec<LeadRecord>,
    /// The name of the last count in the sequence's text.
    pub last_count: Option<String>,
    /// How a scan was to be analysed.
    pub analysis: AnalysisChoices,
    /// The sequence's name.
    pub sequence_file: Option<String>,
    /// The sequence's text.
    pub sequence: Option<String>,
    /// The files that the sequence included.
    pub includes: Vec<Include>,
    /// The shape files that the sequence read.
    pub shapes: Vec<ShapeFile>,
    /// The columns that the sequence read from files.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub columns: Vec<StoredColumn>,
    /// The file of the unit, or of the primary of several.
    #[serde(flatten)]
    pub unit: UnitFile,
    /// The secondary units that took part.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub secondaries: Vec<SecondaryFile>,
    /// A server's manual settings as the run began, in the form of a station's `Controls`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub manual: Option<serde_json::Value>,
}

/// Deserialises a value, or gives the default if it has another type. A program may have replaced
/// the key with `RunInfo::with`.
fn or_default<'de, D: Deserializer<'de>, T: DeserializeOwned + Default>(
    from: D,
) -> Result<T, D::Error> {
    Ok(T::deserialize(serde_json::Value::deserialize(from)?).unwrap_or_default())
}

/// The value of a parameter.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Value {
    /// The value as people read it, such as `20 us`.
    pub text: String,
    /// The value in SI units.
    pub si: Option<Si>,
    /// The value as a fraction, if `text` is rounded.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub exact: Option<String>,
}

/// One parameter of a scan.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct ScanAxis {
    /// The parameter's name.
    pub name: String,
    /// The SI unit of the parameter's values.
    pub unit: String,
    /// The unit that the values were written in, such as `us`, if that is known.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub typed_unit: Option<String>,
    /// The parameter's values as people read them.
    pub text: Vec<String>,
    /// The parameter's values in SI units.
    pub si: Vec<f64>,
    /// The parameter's values as fractions, if any in `text` is rounded.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub exact: Option<Vec<String>>,
}

/// A random order of the points.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Shuffle {
    /// The seed that gave the order.
    pub seed: u64,
    /// The points' numbers, in the order in which they played in the first pass.
    pub order: Vec<usize>,
}

/// What was chosen for a scan's analysis. A choice that is `None` was made automatically.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct AnalysisChoices {
    /// The name of the count to analyse.
    pub name: Option<String>,
    /// The tests of other counts that a gate's shot must pass, such as `herald > 5`.
    pub select: Vec<String>,
    /// The number of ions.
    pub ions: Option<usize>,
    /// The number of photons above which a gate is bright.
    pub threshold: Option<u64>,
    /// The thresholds, if there are several.
    pub thresholds: Vec<u64>,
    /// What is fitted: `bright`, `parity`, or a number of bright ions.
    pub signal: Option<String>,
    /// The scanned parameter that curves go along.
    pub along: Option<String>,
    /// The name of the model to fit.
    pub fit: Option<String>,
    /// The number of lines to fit.
    pub peaks: Option<usize>,
    /// The model's parameters that are held, with their values.
    pub fixed: BTreeMap<String, Value>,
    /// The model's parameters that are freed.
    pub freed: Vec<String>,
    /// The kind of fringe that is the center.
    pub center: Option<String>,
}

/// A file that the sequence included.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Include {
    /// The included file's path.
    pub file: String,
    /// The included file's text.
    pub text: String,
}

/// A shape from a file.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct ShapeFile {
    /// The shape file's path.
    pub file: String,
    /// The shape's samples, as field amplitudes from 0 to 1.
    pub samples: Vec<f64>,
}

/// A column from a file.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct StoredColumn {
    /// The file's path.
    pub file: String,
    /// The column's heading or number, which is empty for a file's only column.
    pub column: String,
    /// The values with their units, as the text of a list.
    pub values: String,
}

/// A unit file, with the calibrations that it read.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct UnitFile {
    /// The rows of each calibration, by channel.
    pub calibrations: BTreeMap<String, Vec<[f64; 2]>>,
    /// The file's path, or `built-in`.
    pub unit_file: String,
    /// The file's text.
    pub unit: Option<String>,
}

/// A secondary unit's file.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct SecondaryFile {
    /// The unit's name in the primary's file.
    pub name: String,
    /// The secondary's own unit file.
    #[serde(flatten)]
    pub file: UnitFile,
}

impl Value {
    /// Converts each parameter to its stored form, by name.
    pub fn of_all(parameters: &Parameters) -> BTreeMap<String, Self> {
        let value = |quantity: &Quantity| {
            let (text, exact) = (quantity.to_string(), quantity.exact_text());
            Self { exact: (exact != text).then_some(exact), text, si: Some(quantity.si_values()) }
        };
        parameters.iter().map(|(name, quantity)| (name.clone(), value(quantity))).collect()
    }

    /// Parses the stored value back into an exact quantity.
    pub fn restore(&self) -> Result<Quantity, Diagnostic> {
        Quantity::from_exact_text(self.exact.as_ref().unwrap_or(&self.text))
    }
}

impl UnitFile {
    fn of(unit: &Unit) -> Self {
        let rows = |channel: &DdsChannel| {
            Some((channel.name.clone(), channel.calibration.as_ref()?.0.clone()))
        };
        Self {
            calibrations: unit.dds.iter().filter_map(rows).collect(),
            unit_file: unit.name().to_owned(),
            unit: Some(unit.text().to_owned()),
        }
    }

    fn stored(&self) -> StoredUnit {
        StoredUnit {
            name: self.unit_file.clone(),
            text: self.unit.clone().unwrap_or_default(),
            calibrations: self.calibrations.clone(),
            secondaries: BTreeMap::new(),
        }
    }
}

impl Description {
    pub(super) fn new(
        timeline: &Timeline,
        parameters: &Parameters,
        unit: &Unit,
        program: &Program,
        device: &str,
        shots: Shots,
    ) -> Self {
        let main = timeline.sources.files.first();
        let secondaries = unit.secondaries().iter().take(program.parts().count() - 1);
        let mut description = Self {
            pulser: env!("CARGO_PKG_VERSION").to_owned(),
            shots: if let Shots::Exactly(count) = shots { Some(count) } else { None },
            points: Some(1),
            device: device.to_owned(),
            parameters: Value::of_all(parameters),
            grid_ns: program.grid().as_ns(),
            length_ns: program.length().as_ns(),
            period_ns: program.period().as_ns(),
            leads: program.leads().iter().map(LeadRecord::from).collect(),
            sequence_file: main.map(|file| file.name.clone()),
            sequence: main.map(|file| file.text.to_string()),
            unit: UnitFile::of(unit),
            secondaries: secondaries
                .map(|other| SecondaryFile {
                    name: other.name.clone(),
                    file: UnitFile::of(&other.unit),
                })
                .collect(),
            ..Self::default()
        };
        description.add_point(timeline);
        description
    }

    /// Takes in the files, the stored values and the last count of a point's timeline, if no earlier point had them.
    pub fn add_point(&mut self, timeline: &Timeline) {
        for file in timeline.sources.files.iter().skip(1) {
            if self.includes.iter().all(|known| known.file != file.name) {
                self.includes
                    .push(Include { file: file.name.clone(), text: file.text.to_string() });
            }
        }
        for shape in &timeline.shapes {
            if let Shape::Samples(samples) = shape
                && self.shapes.iter().all(|known| known.file != samples.name)
            {
                self.shapes.push(ShapeFile {
                    file: samples.name.clone(),
                    samples: samples.fields.to_vec(),
                });
            }
        }
        for Column { file, name, values } in &timeline.columns {
            if self.columns.iter().all(|known| (&known.file, &known.column) != (file, name)) {
                self.columns.push(StoredColumn {
                    file: file.clone(),
                    column: name.clone(),
                    values: values.exact_text(),
                });
            }
        }
        for (name, value) in &timeline.stored {
            self.stored.entry(name.clone()).or_insert_with(|| value.clone());
        }
        self.last_count =
            self.last_count.take().or_else(|| timeline.last_count().map(str::to_owned));
    }

    pub(super) fn set_scan(&mut self, scan: &Scan) {
        let axis = |(name, values): &(String, std::sync::Arc<[Quantity]>)| {
            let text: Vec<String> = values.iter().map(Quantity::to_string).collect();
            let exact: Vec<String> = values.iter().map(Quantity::exact_text).collect();
            ScanAxis {
                name: name.clone(),
                unit: values[0].si_unit(),
                typed_unit: scan.typed_units.get(name).cloned(),
                si: values.iter().map(Quantity::si).collect(),
                exact: (exact != text).then_some(exact),
                text,
            }
        };
        (self.points, self.zip) = (Some(scan.points() as u64), scan.is_zipped());
        self.scan = scan.axes.iter().map(axis).collect();
        self.shuffle = scan.shuffle.map(|seed| Shuffle { seed, order: scan.order() });
    }

    /// Rebuilds the scan that was run, with its points in the same order.
    pub fn restore_scan(&self) -> Result<Scan, Diagnostic> {
        let mut scan = if self.zip { Scan::zipped() } else { Scan::default() };
        for axis in &self.scan {
            let texts = axis.exact.as_ref().unwrap_or(&axis.text).iter();
            scan.add(
                &axis.name,
                texts.map(|text| Quantity::from_exact_text(text)).collect::<Result<_, _>>()?,
            )?;
            scan.typed_units.extend(axis.typed_unit.clone().map(|unit| (axis.name.clone(), unit)));
        }
        self.shuffle.iter().for_each(|shuffle| scan.shuffle(shuffle.seed));
        Ok(scan)
    }

    /// Rebuilds the unit that the run used, with the grid that its unit file gives.
    pub fn restore_unit(&self) -> Result<Unit, Diagnostic> {
        let mut stored = self.unit.stored();
        stored.secondaries = self
            .secondaries
            .iter()
            .map(|other| (other.name.clone(), other.file.stored()))
            .collect();
        stored.restore()
    }

    /// Rebuilds the sequence that was run. It takes its includes, shapes, columns and stored values from this description,
    /// and reads no file from the disk.
    pub fn restore_sequence(&self) -> Result<Sequence, Diagnostic> {
        let (name, text) =
            self.sequence_file.as_ref().zip(self.sequence.as_ref()).ok_or_else(|| {
                Diagnostic::error("the result holds no sequence, since a program built its shot")
            })?;
        let column = |own: &StoredColumn| {
            let values = Quantity::from_exact_text(&own.values)?;
            Ok(Column { file: own.file.clone(), name: own.column.clone(), values })
        };
        Ok(Sequence::new(name, text).with_stored(StoredFiles {
            columns: self.columns.iter().map(column).collect::<Result<_, Diagnostic>>()?,
            values: self.stored.clone().into_iter().filter(|(_, own)| !own.is_default).collect(),
            includes: self.includes.iter().map(|it| (it.file.clone(), it.text.clone())).collect(),
            shapes: self.shapes.iter().map(|it| (it.file.clone(), it.samples.clone())).collect(),
        }))
    }
}
