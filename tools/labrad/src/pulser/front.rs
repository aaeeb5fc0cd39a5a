//! What the LabRAD settings and any other front do to the unit alike, so that each hears of the others'
//! changes. A change is signalled to every context but `from`.

use super::{NEW_DDS_PARAMETER, Pulser, SWITCH_TOGGLED};
use crate::{Context, Data, Error, Unit, View, locked};
use pulser_host::station::{Outcome, Rf, Switch};
use pulser_host::{Cancellation, DeviceError};

/// The fields of a DDS channel that are to change.
#[derive(Clone, Copy, Default)]
#[allow(missing_docs, reason = "as in `Rf`")]
pub struct RfChange {
    pub megahertz: Option<f64>,
    pub dbm: Option<f64>,
    pub output: Option<bool>,
}

impl Pulser {
    pub(super) fn fire(&self, signal: u32, data: impl Into<Data>, from: Option<Context>) {
        if let Some(link) = &*locked(&self.link) {
            link.fire(signal, data, from);
        }
    }

    /// The station's state, with no wait for the unit.
    pub fn view(&self) -> View {
        self.engine.view()
    }

    /// Makes a call that no signal tells of.
    pub async fn call<T: Send + 'static>(
        &self,
        call: impl FnOnce(&mut Unit) -> Result<T, DeviceError> + Send + 'static,
    ) -> Result<T, Error> {
        Ok(self.engine.call(call).await?)
    }

    /// Waits for the end of the run that `start` begins. It is stopped once the caller has given up.
    pub async fn run(
        &self,
        start: impl FnOnce(&mut Unit) -> Result<(), DeviceError> + Send + 'static,
        has_given_up: impl Fn() -> bool + Send + 'static,
    ) -> Result<Outcome, Error> {
        let has_given_up = std::sync::Mutex::new(has_given_up);
        Ok(self
            .engine
            .outcome_of(start, Cancellation::when(move || locked(&has_given_up)()))
            .await?)
    }

    /// Ends any run, compiling, slew or loan, and clears the DDS lock.
    pub async fn stop(&self) -> Result<(), Error> {
        self.queue().inspect(|queue| queue.stop());
        Ok(self.engine.stop().await.map(drop)?)
    }

    /// Changes a TTL line. A panel may show the line under any of its names, so each is signalled.
    pub async fn change_switch(
        &self,
        name: &str,
        change: impl FnOnce(&mut Switch) + Send + 'static,
        from: Option<Context>,
    ) -> Result<(), Error> {
        let line = self.unit.script_line(name)?;
        let switch = self.call(move |station| station.set_switch(line, change)).await?;
        let state = match (switch.manual, switch.level) {
            (false, _) => "Auto",
            (true, true) => "ManualOn",
            (true, false) => "ManualOff",
        };
        let others =
            self.unit.script_lines().into_iter().filter(|other| other.1 == line && other.0 != name);
        for name in [name].into_iter().chain(others.map(|other| other.0)) {
            self.fire(SWITCH_TOGGLED, (name.to_owned(), state.to_owned()), from);
        }
        Ok(())
    }

    /// Changes some fields of a DDS channel together.
    pub async fn change_rf(
        &self,
        name: &str,
        change: RfChange,
        from: Option<Context>,
    ) -> Result<(), Error> {
        let (board, RfChange { megahertz, dbm, output }) = (self.unit.dds_board(name)?, change);
        let change = move |rf: &mut Rf| {
            (rf.megahertz, rf.dbm) = (megahertz.unwrap_or(rf.megahertz), dbm.unwrap_or(rf.dbm));
            rf.output = output.unwrap_or(rf.output);
        };
        self.call(move |station| station.set_rf(board, change)).await?;
        for (what, value) in
            [("frequency", megahertz), ("amplitude", dbm), ("state", output.map(f64::from))]
        {
            if let Some(value) = value {
                self.fire(
                    NEW_DDS_PARAMETER,
                    (self.unit.dds_name(board).to_owned(), what.to_owned(), value),
                    from,
                );
            }
        }
        Ok(())
    }
}
