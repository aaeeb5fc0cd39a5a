//! Writes a run's result folder as it goes, with its trace and its analysis.

mod trace;
mod values;

pub use values::store_fit;

use crate::device::{Description, Simulation};
use crate::picture::PictureFile;
use crate::plan::unusable;
use crate::report::{Analysis, NEW_VALUES};
use crate::{CompiledPlan, Destination, Error, ErrorKind, History, locked};
use pulser_host::results::Visit;
use pulser_host::{Batch, Program, ResultFolder, StoredValues, Synchronisation};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};
use trace::Trace;

pub struct Recording {
    pub path: PathBuf,
    folder: ResultFolder,
    trace: Option<Arc<Mutex<Trace>>>,
    /// The simulation that the trace listens to, unless that comes from the analyzer.
    traced: Option<Simulation>,
    failure: Option<io::Error>,
}

fn unwritable(folder: &Path, cause: &io::Error) -> Error {
    Error::new(ErrorKind::Storage, format!("cannot write results to {}: {cause}", folder.display()))
}

impl Recording {
    /// Makes the result folder. A plan's trace comes from `traced`, or with `None` from the analyzer.
    pub fn create(
        destination: &Destination,
        compiled: &CompiledPlan,
        device: &Description,
        traced: Option<&Simulation>,
    ) -> Result<Self, Error> {
        let path = match destination {
            Destination::Folder(path) => path.clone(),
            Destination::NumberedIn(results) => History::new(results).reserve(0)?.1,
        };
        let mut info = compiled.info.clone();
        let description = info.description_mut();
        (description.device, description.seed, description.sim) =
            (device.name.clone(), device.seed, device.sim.clone());
        description.manual = compiled.controls.as_ref().map(|controls| serde_json::json!(controls));
        let folder = ResultFolder::create(&path, info).map_err(|cause| unusable(&path, &cause))?;
        let mut recording = Self { path, folder, trace: None, traced: None, failure: None };
        if compiled.plan.trace.is_some() {
            recording
                .begin_trace(compiled, traced)
                .map_err(|cause| unusable(&recording.path, &cause))?;
        }
        Ok(recording)
    }

    fn begin_trace(
        &mut self,
        compiled: &CompiledPlan,
        traced: Option<&Simulation>,
    ) -> io::Result<()> {
        let (boards, plan) = (compiled.boards(), &compiled.plan);
        let lead_in = match plan.scan.order()[0] {
            0 => compiled.first.program.lead_in(),
            point => {
                plan.shot_at(point, compiled.unit()).map_err(io::Error::other)?.program.lead_in()
            }
        };
        let passes = plan.passes.count().and_then(|own| own.try_into().ok()).unwrap_or(usize::MAX);
        let trace = Trace::create(
            &self.path,
            compiled.unit(),
            &boards,
            traced.is_some(),
            lead_in,
            plan.scan.points().saturating_mul(passes),
        )?;
        let trace = self.trace.insert(Arc::new(Mutex::new(trace)));
        for (simulation, place) in traced
            .iter()
            .flat_map(|simulation| (0..boards.len()).map(move |place| (simulation, place)))
        {
            let trace = trace.clone();
            simulation.listen(place, Box::new(move |event| locked(&trace).add_event(place, event)));
        }
        self.traced = traced.cloned();
        Ok(())
    }

    /// What the unit's thread does as a point ends. A simulated trace must know that before the next event.
    pub fn on_last_batch(&self) -> impl Fn() + Send + use<> {
        let trace = self.trace.clone().filter(|_| self.traced.is_some());
        move || trace.iter().for_each(|trace| locked(trace).end_point())
    }

    fn write(&mut self, write: impl FnOnce(&mut ResultFolder) -> io::Result<()>) {
        if self.failure.is_none() {
            self.failure = write(&mut self.folder).err();
        }
    }

    pub fn has_failed(&self) -> bool {
        self.failure.is_some()
            || self.trace.as_deref().is_some_and(|trace| locked(trace).has_failed())
    }

    pub fn keep(&mut self, synchronisation: &Synchronisation) {
        let path = self.path.join("sync.json");
        self.write(|_| synchronisation.save(&path));
    }

    pub fn begin_visit(&mut self, visit: Visit, program: &Program) {
        self.trace.iter().for_each(|trace| locked(trace).begin_point());
        self.write(|folder| folder.begin_visit(visit, program));
    }

    pub fn add(&mut self, batch: &Batch) {
        self.trace
            .iter()
            .filter(|_| self.traced.is_none())
            .for_each(|trace| locked(trace).add(batch));
        self.write(|folder| folder.add(batch));
    }

    /// Closes the files. It gives the run's error, or else that of the files.
    pub fn close(self, error: Option<Error>) -> Option<Error> {
        self.traced.iter().for_each(Simulation::stop_listening);
        let explain = |cause: io::Error| unwritable(&self.path, &cause);
        let traced = self.trace.as_deref().and_then(|trace| locked(trace).close().err());
        let error = error.or(self.failure.or(traced).map(explain));
        let closed = self.folder.close(error.as_ref().map(Error::message));
        error.or(closed.err().map(explain))
    }
}

fn save_json(path: &Path, content: &impl serde::Serialize) -> Result<(), Error> {
    let write = |draft: &Path| {
        let mut file = io::BufWriter::new(std::fs::File::create(draft)?);
        serde_json::to_writer_pretty(&mut file, content)?;
        file.write_all(b"\n").and_then(|()| file.flush())
    };
    pulser_model::text::replace_by(path, write).map_err(|cause| Error::unwritable(path, &cause))
}

/// Puts the table, the fit and the plot of a scan beside its data, in the place of an earlier pass's.
pub fn save_analysis(folder: &Path, analysis: &Analysis) -> Result<(), Error> {
    analysis
        .save(Some(&folder.join("scan.csv")), Some(&PictureFile::new(&folder.join("scan.svg"))?))?;
    save_json(&folder.join("fit.json"), analysis)
}

/// Notes in a result folder which values its run has stored.
pub fn save_new_values(folder: &Path, values: &StoredValues) -> Result<(), Error> {
    save_json(&folder.join(NEW_VALUES), values)
}
